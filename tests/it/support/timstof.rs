//! Simulated timsTOF runs, whose calibration is simple enough to work out by hand.

use rusqlite::Connection;

use super::Folder;

/// With these, the index `i` has the m/z `(i / 1000)^2`, and scan `s` the 1/K0 `(100 - 10 s) / 100`.
const TABLES: &str = "
    PRAGMA page_size = 512; PRAGMA synchronous = OFF;
    CREATE TABLE GlobalMetadata (Key TEXT, Value TEXT);
    INSERT INTO GlobalMetadata VALUES ('SchemaType', 'TDF'), ('TimsCompressionType', '2'),
        ('InstrumentName', 'simulated timsTOF'), ('AcquisitionDateTime', '2026-01-02T03:04:05.000+01:00');
    CREATE TABLE MzCalibration (Id, ModelType, DigitizerTimebase, DigitizerDelay, T1, T2, dC1, dC2,
        C0, C1, C2, C3, C4, C5, C6, C7, C8, C9);
    INSERT INTO MzCalibration VALUES (1, 1, 1, 50, 25, 25, 20, 0, 50, 1e6, 0, 0, 0, 200, 1000, 2, 0.5, 0.001);
    CREATE TABLE TimsCalibration (Id, ModelType, C0, C1, C2, C3, C4, C6, C7);
    INSERT INTO TimsCalibration VALUES (1, 2, 0, 5, 100, 50, 0, 0, 100);
    CREATE TABLE Frames (Id INTEGER PRIMARY KEY, Time, Polarity, MsMsType, TimsId, NumScans, NumPeaks, MzCalibration,
        TimsCalibration, T1, T2, AccumulationTime);";

pub const SCANS: u32 = 6;

/// A scan, an index of the time of flight, and an intensity.
pub type Point = (u32, u32, u32);

/// Writes a frame a minute, each with its `MsMsType` and its points in their order, and then runs `sql` on its tables.
pub fn write_run(folder: &Folder, name: &str, frames: &[(u8, &[Point])], sql: &str) -> String {
    let tables = Connection::open(folder.write(&format!("{name}/analysis.tdf"), "")).unwrap();
    tables.execute_batch(TABLES).unwrap();
    let mut blocks = Vec::new();
    for (id, (kind, points)) in (1..).zip(frames) {
        let (time, offset, count) = (id * 60, blocks.len(), points.len());
        let row = format!("{id}, {time}, '+', {kind}, {offset}, {SCANS}, {count}, 1, 1, 25, 25, 100");
        tables.execute_batch(&format!("INSERT INTO Frames VALUES ({row})")).unwrap();
        blocks.extend(block(points));
    }
    tables.execute_batch(sql).unwrap();
    folder.write(&format!("{name}/analysis.tdf_bin"), blocks);
    folder.path(name)
}

fn block(points: &[Point]) -> Vec<u8> {
    let mut words = vec![SCANS];
    words.extend((0..SCANS - 1).map(|scan| 2 * points.iter().filter(|point| point.0 == scan).count() as u32));
    for scan in points.chunk_by(|a, b| a.0 == b.0) {
        let mut sum = 0;
        for &(_, index, intensity) in scan {
            words.extend([index + 1 - sum, intensity]);
            sum = index + 1;
        }
    }
    let planes: Vec<u8> = (0..4).flat_map(|plane| words.iter().map(move |word| word.to_le_bytes()[plane])).collect();
    let compressed = zstd::bulk::compress(&planes, 1).unwrap();
    [&(compressed.len() as u32 + 8).to_le_bytes()[..], &SCANS.to_le_bytes(), &compressed].concat()
}
