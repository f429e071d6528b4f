//! netCDF and mzMLb, from the simulated files that `tests/instrument_files.py` writes. `tests/formats_check.py` holds
//! real files and many variants against SciPy and pyteomics.

use std::io::Write;

use rstest::rstest;

use crate::support::*;

const FILES: [(&str, &str); 4] =
    [("netcdf-classic", "a.cdf"), ("netcdf-hdf5", "a.cdf"), ("mzmlb-gzip", "a.mzMLb"), ("mzmlb-blosc", "a.mzMLb")];

fn content(seed: &str) -> Vec<u8> {
    std::fs::read(in_repository(&format!("tests/data/fuzz/{seed}"))).unwrap()
}

#[rstest]
#[tokio::test]
async fn every_point_is_read_gzipped_or_not(
    #[values(0, 1, 2, 3)] file: usize,
    #[values(false, true)] is_gzipped: bool,
) {
    let (folder, (seed, name)) = (Folder::new(), FILES[file]);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(&content(seed)).unwrap();
    let source = match is_gzipped {
        true => folder.write(&format!("{name}.gz"), gzip.finish().unwrap()),
        false => folder.write(name, content(seed)),
    };
    let points = line(&over(&[source]), "SELECT run, time, mz, intensity FROM points ORDER BY time, mz").await;
    assert_eq!(points, "a,0.5,50.0,2.0;a,0.5,60.5,4.0;a,0.5,70.25,6.0;a,1.5,80.0,8.0;a,1.5,90.0,10.0");
}

#[rstest]
#[tokio::test]
async fn a_file_that_is_cut_anywhere_is_named_as_damaged(#[values(0, 1, 2, 3)] file: usize) {
    let (folder, (seed, name)) = (Folder::new(), FILES[file]);
    let whole = content(seed);
    for length in (1..whole.len()).step_by(whole.len() / 40).chain([whole.len() - 1]) {
        let source = folder.write(name, &whole[..length]);
        let error = try_rows(&over(&[&source]), "SELECT count(*) FROM points").await.unwrap_err();
        assert_has(&error, &[&source, "cut short"]);
    }
}
