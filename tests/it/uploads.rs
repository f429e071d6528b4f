//! An upload that does not finish leaves no parts in the store.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use datafusion_mzpeak::Location;
use datafusion_mzpeak::write::Destination;
use rstest::rstest;

use crate::support::faulty_store::Mishap;
use crate::support::servers::S3;
use crate::support::*;

#[rstest]
#[case::the_last_part_fails("partNumber=2", Mishap::Refuses(403))]
#[case::completing_fails("out.csv?uploadId", Mishap::Refuses(403))]
#[case::it_is_cancelled("partNumber=2", Mishap::Stalls)]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_upload_in_parts_is_aborted_if(#[case] request: &'static str, #[case] mishap: Mishap) {
    let root = Folder::new();
    root.write("lab/other", "");
    let (server, ctx) = (S3::serve(root.root(), false), session());
    server.admit(&ctx);
    let (aborts, stall) = (Arc::new(Mutex::new(0)), Arc::new(tokio::sync::Notify::new()));
    let (counted, stalling) = (Arc::clone(&aborts), Arc::clone(&stall));
    server.inject(move |call| {
        if call.method == "DELETE" {
            *counted.lock().unwrap() += 1;
        } else if call.target.contains(request) {
            if mishap == Mishap::Stalls {
                stalling.notify_one();
            }
            return mishap;
        }
        Mishap::None
    });
    let destination = Destination::create(&ctx, &Location::parse("s3://lab/out.csv").unwrap(), true).await.unwrap();
    destination.file().unwrap().set_len(17 << 20).unwrap();
    tokio::select! {
        outcome = destination.publish() => assert_has(&outcome.unwrap_err().to_string(), &["out.csv", "403"]),
        () = stall.notified() => {}
        () = tokio::time::sleep(Duration::from_secs(120)) => panic!("the upload did not end"),
    }
    let aborted = async {
        while *aborts.lock().unwrap() == 0 {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), aborted).await.expect("the upload was not aborted");
    assert!(!root.root().join("lab/out.csv").exists());
}
