//! Seeded studies with all that makes a choice hard. `docs/quantify.md` gives the figures that this prints.

use super::*;

/// At half height.
const WIDTH: f64 = 2.355 * SIGMA;
const NOISE: f64 = 100.0;
const MINUTES: f64 = 14.0;

/// What stands in one trace of every run. Times are from its target's.
struct Trace {
    time: f64,
    height: f64,
    baseline: f64,
    /// A delay and a height: of an interference, or of an isomer that is a target too.
    neighbour: (f64, f64),
    has_isomer: bool,
    /// A delay, a standard deviation and a height.
    hump: (f64, f64, f64),
    is_in_no_run: bool,
}

impl Trace {
    /// A fifth each are plain, have an isomer or ride on a hump, and two fifths have an interference.
    fn random(kind: usize, random: &mut Random) -> Self {
        let height = NOISE * 10_f64.powf(random.between(1.1, 3.0));
        let neighbour = match kind % 5 {
            0 | 1 => (random.pick(&[-WIDTH, WIDTH]) * random.between(2.5, 9.0), height * random.between(2.0, 10.0)),
            2 => (WIDTH * random.between(2.2, 4.0), (height * 4_f64.powf(random.between(-1.0, 1.0))).max(12.0 * NOISE)),
            _ => (0.0, 0.0),
        };
        let breadth = SIGMA * random.between(8.0, 20.0);
        let hump_height = if kind % 5 == 3 { height * random.between(0.3, 1.5) } else { 0.0 };
        Self {
            time: random.between(2.0, MINUTES - 2.0),
            height,
            baseline: random.pick(&[0.0, 500.0, 3000.0]),
            neighbour,
            has_isomer: kind % 5 == 2,
            hump: (breadth * random.between(-1.2, 1.2), breadth, hump_height),
            is_in_no_run: random.below(25) == 0,
        }
    }
}

/// The runs of a study, its list, and the true time and height of each row of its result.
struct Study {
    runs: Vec<Vec<Record>>,
    list: String,
    truths: Vec<(f64, f64)>,
}

impl Study {
    fn random(seed: u64, trace_count: usize, run_count: usize) -> Self {
        let random = &mut Random(seed);
        let traces: Vec<Trace> = (0..trace_count).map(|kind| Trace::random(kind, random)).collect();
        let mz = |place: usize| 200.0 + place as f64;
        let mut study = Self { runs: Vec::new(), list: "name,mz,rt\n".to_owned(), truths: Vec::new() };
        for (place, trace) in traces.iter().enumerate() {
            let time = trace.time + 0.03 * normal(random);
            study.list += &format!("t{place},{},{time}\n", mz(place));
            if trace.has_isomer {
                study.list += &format!("i{place},{},{}\n", mz(place), time + trace.neighbour.0);
            }
        }
        for _ in 0..run_count {
            let [early, late] = [(); 2].map(|()| 2.0 * WIDTH * random.between(-1.0, 1.0));
            let mut peaks = Vec::new();
            for trace in &traces {
                let time = trace.time + early + (late - early) * trace.time / MINUTES + 0.1 * SIGMA * normal(random);
                let is_absent = trace.is_in_no_run || random.below(10) == 0;
                let height = if is_absent { 0.0 } else { trace.height * (0.25 * normal(random)).exp() };
                study.truths.push((time, height));
                study.truths.extend(trace.has_isomer.then_some((time + trace.neighbour.0, trace.neighbour.1)));
                peaks.push((time, height));
            }
            let scan = |time: f64| {
                let point = |(place, (trace, &(centre, height))): (usize, (&Trace, &(f64, f64)))| {
                    let signal = height * gaussian(time, centre, SIGMA)
                        + trace.neighbour.1 * gaussian(time, centre + trace.neighbour.0, SIGMA)
                        + trace.hump.2 * gaussian(time, centre + trace.hump.0, trace.hump.1);
                    (mz(place), (trace.baseline + signal + NOISE.hypot(0.02 * signal) * normal(random)).max(0.0))
                };
                survey(time, &Vec::from_iter(traces.iter().zip(&peaks).enumerate().map(point)))
            };
            study.runs.push((0..(MINUTES / STEP) as usize).map(|at| at as f64 * STEP).map(scan).collect());
        }
        study
    }

    fn written(&self, name: impl Fn(usize) -> String) -> Folder {
        let folder = Folder::new();
        self.runs.iter().enumerate().for_each(|(place, run)| drop(write_run(&folder, &name(place), run)));
        folder
    }
}

fn percent(outcomes: &[bool]) -> f64 {
    100.0 * outcomes.iter().filter(|&&holds| holds).count() as f64 / outcomes.len() as f64
}

#[test]
fn picks_are_right_absences_flagged_and_net_areas_true() {
    let (mut right, mut flagged, mut close) = (Vec::new(), Vec::new(), Vec::new());
    for seed in 1..=6 {
        let study = Study::random(seed, 40, 8);
        let (rows, _) = quantify(&study.written(|place| format!("r{place}")), &study.list, &[]);
        assert_eq!(rows.len(), study.truths.len());
        for (row, &(time, height)) in rows.iter().zip(&study.truths) {
            if height == 0.0 {
                flagged.push(!row.text("flags").is_empty());
                continue;
            }
            right.push(!row.text("flags").contains("not_found") && (row.number("apex_time") - time).abs() < WIDTH);
            if row.number("signal_to_noise") > 10.0 {
                close.push((row.number("net_area") / area_of(height) - 1.0).abs() <= 0.1);
            }
        }
    }
    let figures = [&right, &flagged, &close].map(|outcomes| (percent(outcomes), outcomes.len()));
    println!("percent, and of how many: right picks, flagged absences, net areas within 10%: {figures:.1?}");
    assert!(figures[0].0 >= 99.0 && figures[1].0 >= 98.0 && figures[2].0 >= 97.0, "{figures:?}");
}

#[test]
fn no_row_depends_on_the_order_of_runs_the_threads_the_memory_or_an_index() {
    let study = Study::random(7, 15, 5);
    let (folder, reversed) =
        (study.written(|place| format!("r{place}")), study.written(|place| format!("r{}", 4 - place)));
    let (rows, _) = quantify(&folder, &study.list, &[]);
    let (mut others, _) = quantify(&reversed, &study.list, &[]);
    others.iter_mut().for_each(|row| {
        drop(row.0.insert("run".to_owned(), format!("r{}", 4 - row.text("run")[1..].parse::<u8>().unwrap())))
    });
    others.sort_by(|a, b| a.text("run").cmp(b.text("run")));
    assert_eq!(others, rows);
    assert_eq!(quantify(&folder, &study.list, &["--threads", "1", "--memory-limit", "8M"]).0, rows);
    succeeds(&["index", &folder.path(""), "--study"]);
    assert_eq!(quantify(&folder, &study.list, &["--threads", "3"]).0, rows);
}

#[test]
fn runs_that_are_named_are_measured_as_if_they_were_the_only_sources() {
    let (own, other): ([Ion; 1], [Ion; 1]) = ([(200.0, &[(3.0, 1e4), (3.6, 1e4)])], [(200.0, &[(3.6, 1e4)])]);
    let study = study_of(&[("a", &own), ("b", &other), ("c", &other), ("d", &own)]);
    let list = study.write("list.csv", "name,mz,rt\nx,200,3.25");
    let [all, a, d] = ["", "a.mzpeak", "d.mzpeak"].map(|name| study.path(name));
    for shape in [&[][..], &["--wide", "apex_time"]] {
        let table = |sources: &[&str]| succeeds(&[&["quantify", "--targets", &list], sources, shape].concat()).0;
        assert_eq!(table(&[&all, "--runs", "d,a.raw"]), table(&[&a, &d]));
    }
    assert_has(&fails(&["quantify", &all, "--mz", "200", "--runs", "a,e"]), &["--runs names 'e', which is none"]);
}
