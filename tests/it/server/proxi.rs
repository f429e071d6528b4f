//! Spectra by their USI.

use serde_json::{Value, json};

use crate::support::served::*;
use crate::support::spectra::{records, small_pages, write};
use crate::support::*;

fn resolve(served: &Served, usi: &str) -> Answer {
    served.get(&format!("/proxi/v0.1/spectra?resultType=full&usi={usi}"))
}

fn attribute<'a>(spectrum: &'a Value, name: &str) -> &'a Value {
    &spectrum["attributes"].as_array().unwrap().iter().find(|term| term["name"] == name).unwrap()["value"]
}

#[test]
fn the_usi_of_each_spectrum_gives_its_points_and_its_precursor() {
    let served = Served::of(&sample());
    let sql = "SELECT usi('PXD000001', run, scan_number, 'EM[U:Oxidation]K/2') AS usi, spectrum_index, s.precursor_mz,
                      s.time, mz, intensity FROM spectra s JOIN spectrum_arrays USING (run, spectrum_index)";
    let expected = served.post("json", &json!({ "sql": sql })).json();
    assert_eq!(expected.as_array().unwrap().len(), 178);
    for row in expected.as_array().unwrap() {
        let found = &resolve(&served, row["usi"].as_str().unwrap()).json()[0];
        assert_eq!([&found["usi"], &found["mzs"], &found["intensities"]], [&row["usi"], &row["mz"], &row["intensity"]]);
        let number = |name| attribute(found, name).as_str().unwrap().parse::<f64>().unwrap();
        assert!((number("retention time") - 60.0 * row["time"].as_f64().unwrap()).abs() < 1e-9);
        assert!(row["precursor_mz"].as_f64().is_none_or(|mz| (mz - number("selected ion m/z")).abs() < 1e-9));
        let by_index = resolve(&served, &format!("mzspec:x:simulated:index:{}", row["spectrum_index"])).json();
        assert_eq!(by_index[0]["mzs"], row["mz"]);
    }
}

/// Its ids are `function=F process=0 scan=N`, as Waters has them, so two spectra share each scan number.
fn run_of_two_functions(seed: u64) -> Vec<u8> {
    let mut spectra = records(seed, 6);
    for (index, spectrum) in spectra.iter_mut().enumerate() {
        spectrum.id = format!("function={} process=0 scan={}", index % 2 + 1, index / 2 + 1);
        spectrum.precursors.clear();
    }
    write(&spectra, small_pages()).0
}

#[test]
fn a_run_has_several_names_and_none_is_guessed() {
    let folder = Folder::new();
    for (seed, name) in ["day1/a", "day2/a", "b+c", "d.1"].into_iter().enumerate() {
        folder.write(&format!("{name}.mzpeak"), run_of_two_functions(seed as u64));
    }
    let served = Served::of(&folder.path(""));
    let peaks = |run: &str| resolve(&served, &format!("mzspec:x:{run}:index:3")).json()[0]["mzs"].clone();
    for (name, others) in
        [("day2/a", ["[day2]a", "[day2]a.RAW"]), ("b%2Bc", ["b+c", "b+c.mzML.gz"]), ("d.1", ["d.1.d", "d.1.mzpeak"])]
    {
        assert!(peaks(name).is_array(), "{name}");
        assert_eq!(others.map(peaks), [peaks(name), peaks(name)], "{name}");
    }
    assert_ne!(peaks("day1/a"), peaks("day2/a"));
    assert_eq!(resolve(&served, "mzspec:x:d.1:nativeId:2,0,2").json()[0]["mzs"], peaks("d.1"));
    resolve(&served, "mzspec:x:a:index:3").assert_fails(400, "may be the run 'day1/a' or 'day2/a'");
    resolve(&served, "mzspec:x:d.1:scan:2").assert_fails(400, "such as index:2 or index:3");
    resolve(&served, "mzspec:x:d.2:index:3").assert_fails(404, "there is no run 'd.2'");
}

#[test]
fn errors_have_proxis_form() {
    let served = Served::of(&sample());
    let missing = json!({ "code": 404, "message": "the run 'simulated' has no spectrum with the index 178" });
    assert_eq!(resolve(&served, "mzspec:x:simulated:index:178").json(), missing);
    resolve(&served, "mzspec:x:simulated:scan:100000").assert_fails(404, "no spectrum");
    resolve(&served, "simulated").assert_fails(400, "is no USI");
    served.get("/proxi/v0.1/spectra").assert_fails(400, "\"code\":400");
    assert_eq!(
        served.get("/proxi/v0.1/spectra?msRun=simulated&scan=3").json()[0]["usi"],
        "mzspec:USI000000:simulated:scan:3"
    );
    assert_eq!(served.get("/proxi/v0.1/spectra?msRun=simulated&scan=3&pageNumber=2").json(), json!([]));
}
