//! Flight SQL, through Arrow's own client.

use std::sync::Arc;

use arrow_flight::sql::{CommandGetPrimaryKeys, CommandGetTables, CommandGetXdbcTypeInfo};
use arrow_flight::{Action, CancelFlightInfoRequest, CancelFlightInfoResult, CancelStatus, FlightInfo};
use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use datafusion::arrow::datatypes::DataType;
use futures::TryStreamExt;
use prost::Message;

use crate::support::served::*;
use crate::support::*;

fn numbers_named(columns: &[(&str, &[i64])]) -> RecordBatch {
    let column = |values: &[i64]| Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
    RecordBatch::try_from_iter(columns.iter().map(|(name, values)| (name, column(values)))).unwrap()
}

#[test]
fn a_prepared_statement_is_bound_again_and_again_by_name_or_in_order() {
    Served::of(&sample()).with_flight(async |client| {
        let mut prepared = client.prepare("SELECT $a - $b AS n".to_owned(), None).await.unwrap();
        assert_eq!(prepared.dataset_schema().unwrap().field(0).name(), "n");
        assert_eq!(prepared.parameter_schema().unwrap().field(1).name(), "$b");
        for (names, difference) in [(["0", "1"], "2"), (["b", "$a"], "-2")] {
            prepared.set_parameters(numbers_named(&[(names[0], &[5]), (names[1], &[3])])).unwrap();
            let info = prepared.execute().await.unwrap();
            assert_eq!(cells(&fetch(client, &info).await.unwrap()), [[difference]]);
        }
        for (values, cause) in
            [(&[("a", &[1][..])][..], "2 parameters, and 1"), (&[("a", &[1, 2]), ("b", &[1, 2])], "one row")]
        {
            prepared.set_parameters(numbers_named(values)).unwrap();
            assert_has(&prepared.execute().await.unwrap_err().to_string(), &[cause]);
        }
        prepared.close().await.unwrap();
    });
}

#[test]
fn the_catalog_calls_filter_and_have_their_columns() {
    Served::of(&sample()).with_flight(async |client| {
        let pattern = Some("peak%".to_owned());
        let tables =
            CommandGetTables { table_name_filter_pattern: pattern, include_schema: true, ..Default::default() };
        let info = client.get_tables(tables).await.unwrap();
        let names: Vec<_> =
            cells(&fetch(client, &info).await.unwrap()).into_iter().map(|row| row[..3].join(".")).collect();
        assert_eq!(names, ["datafusion.public.peak_chunks", "datafusion.public.peaks"]);
        let info = client.get_primary_keys(CommandGetPrimaryKeys::default()).await.unwrap();
        assert_eq!((info.total_records, info.try_decode_schema().unwrap().fields().len()), (0, 6));
        let info = client.get_xdbc_type_info(CommandGetXdbcTypeInfo { data_type: Some(8) }).await.unwrap();
        assert_eq!(cells(&fetch(client, &info).await.unwrap())[0][0], "DOUBLE");
    });
}

#[test]
fn views_and_dictionaries_arrive_as_plain_text() {
    Served::of(&sample()).with_flight(async |client| {
        let sql = "SELECT arrow_cast('a', 'Utf8View'), [arrow_cast('b', 'Utf8View')], arrow_cast('c', 'Dictionary(Int32, Utf8)')";
        let info = client.execute(sql.to_owned(), None).await.unwrap();
        let batches = fetch(client, &info).await.unwrap();
        let types: Vec<_> = batches[0].columns().iter().map(|column| column.data_type().clone()).collect();
        assert_eq!(types, [DataType::Utf8, DataType::new_list(DataType::Utf8, true), DataType::Utf8]);
        assert_eq!(cells(&batches), [["a", "[b]", "c"]]);
        assert_eq!(info.try_decode_schema().unwrap(), *batches[0].schema());
    });
}

#[test]
fn wide_rows_fit_the_default_size_of_a_message() {
    let rows = Served::of(&sample()).flight_rows("SELECT value, repeat('x', 10000) FROM range(1000)").unwrap();
    assert!(rows.iter().map(|row| row[0].parse::<i64>().unwrap()).eq(0..1000));
}

#[test]
fn the_last_message_of_a_streamed_result_has_all_warnings() {
    Served::of(&sample()).with_flight(async |client| {
        let sql = "SELECT repeat('x', 100), peptide_mz(CASE WHEN value < 99999 THEN 'AK' ELSE 'AK[+42]K' END, 1) FROM range(100000)";
        let info = client.execute(sql.to_owned(), None).await.unwrap();
        assert_eq!(info.clone().try_decode_schema().unwrap().metadata()["mzpeak.warnings"], "[]");
        let messages = client.do_get(info.endpoint[0].ticket.clone().unwrap()).await.unwrap().into_inner();
        let messages: Vec<_> = messages.try_collect().await.unwrap();
        let notes: serde_json::Value = serde_json::from_slice(&messages.last().unwrap().app_metadata()).unwrap();
        assert_has(notes["warnings"][0].as_str().unwrap(), &["Trimethyl"]);
    });
}

#[test]
fn a_ticket_is_good_once() {
    Served::of(&sample()).with_flight(async |client| {
        let info = client.execute("SELECT 1".to_owned(), None).await.unwrap();
        assert_eq!(cells(&fetch(client, &info).await.unwrap()), [["1"]]);
        assert_has(&fetch(client, &info).await.unwrap_err(), &["has been used"]);
    });
}

async fn cancel(client: &mut FlightClient, info: &FlightInfo) -> CancelStatus {
    let action = Action::new("CancelFlightInfo", CancelFlightInfoRequest::new(info.clone()).encode_to_vec());
    let result = client.do_action(action).await.unwrap().message().await.unwrap().unwrap();
    CancelFlightInfoResult::decode(result.body).unwrap().status()
}

#[test]
fn a_query_is_cancelled_by_its_flight_info() {
    let served = Served::of(&sample());
    served.with_flight(async |client| {
        let info = client.execute(SILENT.to_owned(), None).await.unwrap();
        let mut batches = client.do_get(info.endpoint[0].ticket.clone().unwrap()).await.unwrap();
        assert_eq!(cancel(client, &info).await, CancelStatus::Cancelled);
        assert_has(&batches.try_next().await.unwrap_err().to_string(), &["was cancelled"]);
        assert_eq!(cancel(client, &info).await, CancelStatus::NotCancellable);
    });
    served.wait_for_metric("mzpeak_queries_running", 0);
}

#[test]
fn a_reader_that_stops_holds_the_query_back_and_one_that_leaves_ends_it() {
    let served = Served::of(&sample());
    served.with_flight(async |client| {
        let info = client.execute(ENDLESS.to_owned(), None).await.unwrap();
        let mut batches = client.do_get(info.endpoint[0].ticket.clone().unwrap()).await.unwrap();
        batches.try_next().await.unwrap().unwrap();
        served.wait_for_metric("mzpeak_queries_running", 0);
        let id = &info.try_decode_schema().unwrap().metadata["mzpeak.query"];
        let rows = served.get(&format!("/api/queries/{id}")).json()["rows"].as_u64().unwrap();
        assert!(rows * 8 < 32 << 20, "{rows}");
    });
    served.log_with("outcome=left");
}

#[test]
fn a_failure_in_mid_stream_is_an_error() {
    let error =
        Served::of(&sample()).flight_rows("SELECT value, 1 / (2000000 - value) FROM range(3000000)").unwrap_err();
    assert_has(&error, &["ivide by zero"]);
}
