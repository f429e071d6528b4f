//! The shapes of the random queries. None has an answer that depends on the order of ties.

use crate::support::spectra::Random;

const PER_SPECTRUM: [&str; 5] = ["spectrum_index", "time", "ms_level", "polarity", "precursor_mz"];

pub struct Queries {
    pub random: Random,
    /// Every m/z of the study, for windows that hit.
    pub mz: Vec<f64>,
    pub runs: usize,
}

impl Queries {
    /// The shapes take turns, so that a short test has each of them.
    pub fn make(&mut self, number: usize) -> String {
        let shapes = [
            Self::filtered,
            Self::extremes,
            Self::top,
            Self::top_groups,
            Self::join_chain,
            Self::precursor_chain,
            Self::join_chain,
            Self::subquery,
            Self::shifted_exists,
            Self::window_join,
            Self::nested_loop,
            Self::recursive,
            Self::reduced,
            Self::window_by_spectrum,
            Self::groups_by_spectrum,
            Self::strongest,
            Self::join_by_spectrum,
            Self::join_by_spectrum,
            Self::keyed_window,
            Self::binned,
        ];
        shapes[number % shapes.len()](self)
    }

    fn table(&mut self) -> &'static str {
        self.random.pick(&["points", "points", "peaks"])
    }

    fn value(&mut self, column: &str) -> String {
        match column {
            "mz" => self.mz[self.random.below(self.mz.len())].to_string(),
            "intensity" => self.random.pick(&[0, 500, 90_000]).to_string(),
            "spectrum_index" => self.random.below(14).to_string(),
            "time" => (self.random.below(24) as f64 / 8.0).to_string(),
            "precursor_mz" => (400 + 25 * self.random.below(7)).to_string(),
            _ => self.random.pick(&["1", "2", "-1"]).to_owned(),
        }
    }

    /// A test of one column of the table `of`, which has points if it `is_signal`.
    fn comparison(&mut self, of: &str, is_signal: bool) -> String {
        let columns = [&PER_SPECTRUM[..], if is_signal { &["mz", "mz", "mz", "intensity"] } else { &[] }].concat();
        let name = self.random.pick(&columns);
        let (a, b) = (self.value(name), self.value(name));
        let (op, not) = (self.random.pick(&["<", "<=", "=", "<>", ">=", ">"]), self.random.pick(&["", "", "NOT "]));
        match self.random.below(9) {
            0 => format!("{of}.{name} {not}BETWEEN {a} AND {a} + 3"),
            1 => format!("{of}.{name} {not}IN ({a}, {b})"),
            2 => format!("{of}.{name} IS {not}NULL"),
            3 => format!("abs({of}.{name} - {a}) <= 2"),
            4 => format!("coalesce({of}.{name}, {b}) {op} {a}"),
            5 => format!("{of}.run {op} 'r{}'", self.random.below(self.runs)),
            _ => format!("{of}.{name} {op} {a}"),
        }
    }

    fn condition(&mut self, of: &str, is_signal: bool) -> String {
        let [a, b] = [0, 1].map(|_| self.comparison(of, is_signal));
        self.random.pick(&[
            "true".to_owned(),
            a.clone(),
            format!("{a} AND {b}"),
            format!("({a} OR {b})"),
            format!("NOT ({a} AND {b})"),
        ])
    }

    /// Shows only the sort keys.
    fn first_rows(&mut self, keys: &[&str], source: &str) -> String {
        let shown: Vec<String> = keys.iter().enumerate().map(|(at, key)| format!("{key} AS c{at}")).collect();
        let directions = ["ASC", "DESC", "ASC NULLS FIRST", "DESC NULLS LAST"];
        let order: Vec<String> = keys.iter().map(|key| format!("{key} {}", self.random.pick(&directions))).collect();
        let limit = self.random.pick(&["1", "3", "20 OFFSET 2"]);
        format!("SELECT {} FROM {source} ORDER BY {} LIMIT {limit}", shown.join(", "), order.join(", "))
    }

    fn filtered(&mut self) -> String {
        let key = self.random.pick(&["run", "ms_level", "spectrum_index % 3", "precursor_mz IS NULL"]);
        let (table, condition) = (self.table(), self.condition("p", true));
        format!(
            "SELECT {key}, count(*), sum(mz), sum(intensity), max(time) FROM {table} p WHERE {condition} GROUP BY 1"
        )
    }

    /// Groups whose keys stay the same for many points.
    fn reduced(&mut self) -> String {
        let keys = self.random.pick(&[
            "run",
            "run, spectrum_index, time",
            "floor(time), floor(mz / 50)",
            "precursor_mz, mz > 400",
        ]);
        let calls = [
            "sum(intensity)",
            "max(intensity), sum(intensity) FILTER (WHERE ms_level = 1)",
            "avg(intensity), min(mz), count(precursor_mz)",
            "max(CASE WHEN mz > 500 THEN intensity END), sum(spectrum_index), min(ms_level)",
            "count(*) FILTER (WHERE precursor_mz > 450), avg(mz) FILTER (WHERE intensity > 500)",
        ];
        let (calls, table, condition) = (self.random.pick(&calls), self.table(), self.condition("p", true));
        format!("SELECT {keys}, {calls} FROM {table} p WHERE {condition} GROUP BY {keys}")
    }

    fn window_by_spectrum(&mut self) -> String {
        let partition = self.random.pick(&["run, spectrum_index", "spectrum_index, run, mz > 400", "spectrum_index"]);
        let calls = [
            "rank() OVER (w ORDER BY intensity DESC)",
            "intensity / (1 + max(intensity) OVER w)",
            "sum(intensity) OVER (w ORDER BY mz RANGE BETWEEN 30 PRECEDING AND CURRENT ROW)",
            "coalesce(mz - lag(mz) OVER (w ORDER BY mz), 0) + dense_rank() OVER (w ORDER BY intensity)",
        ];
        let (call, table, condition) = (self.random.pick(&calls), self.table(), self.condition("p", true));
        let call = call
            .replace("(w ", &format!("(PARTITION BY {partition} "))
            .replace("OVER w", &format!("OVER (PARTITION BY {partition})"));
        format!(
            "SELECT run, spectrum_index, count(*), sum(v) FROM (SELECT *, {call} AS v FROM {table} p WHERE {condition}) GROUP BY 1, 2"
        )
    }

    fn groups_by_spectrum(&mut self) -> String {
        let keys = self.random.pick(&["run, spectrum_index", "run, spectrum_index, floor(mz / 100)"]);
        let calls = [
            "median(intensity)",
            "count(DISTINCT intensity), sum(mz)",
            "array_agg(intensity ORDER BY mz DESC, intensity)",
        ];
        let (calls, table, condition) = (self.random.pick(&calls), self.table(), self.condition("p", true));
        format!("SELECT {keys}, {calls} FROM {table} p WHERE {condition} GROUP BY {keys}")
    }

    fn strongest(&mut self) -> String {
        let bound = self.random.pick(&[
            "true",
            "intensity > 900",
            "intensity BETWEEN 0 AND 20",
            "intensity >= 99000",
            "intensity < 0",
        ]);
        let source = format!("{} p WHERE {bound} AND {}", self.table(), self.condition("p", true));
        let keys = self.random.pick(&[vec!["intensity"], vec!["intensity", "mz"]]);
        self.first_rows(&keys, &source)
    }

    fn extremes(&mut self) -> String {
        let arguments = ["time", "time", "spectrum_index", "precursor_mz", "intensity / 7", "mz", "run"];
        let calls: Vec<String> = (0..1 + self.random.below(3))
            .map(|at| format!("{}({}) AS c{at}", self.random.pick(&["min", "max"]), self.random.pick(&arguments)))
            .collect();
        format!("SELECT {} FROM {} p WHERE {}", calls.join(", "), self.table(), self.condition("p", true))
    }

    fn top(&mut self) -> String {
        let keys = [self.random.pick(&PER_SPECTRUM), self.random.pick(&["mz", "intensity", "run"])];
        let (source, count) =
            (format!("{} p WHERE {}", self.table(), self.condition("p", true)), self.random.pick(&[1, 2]));
        self.first_rows(&keys[..count], &source)
    }

    fn top_groups(&mut self) -> String {
        let (key, value) =
            (self.random.pick(&PER_SPECTRUM), self.random.pick(&["count(*)", "max(intensity)", "min(time)"]));
        let groups = format!(
            "(SELECT {key}, {value} AS v FROM {} p WHERE {} GROUP BY 1)",
            self.table(),
            self.condition("p", true)
        );
        let keys = self.random.pick(&[vec![key, "v"], vec!["v"], vec!["v", key]]);
        self.first_rows(&keys, &groups)
    }

    /// Three tables with the same column names, joined on shifted keys.
    fn join_chain(&mut self) -> String {
        let few = format!("(SELECT * FROM spectra s WHERE {})", self.condition("s", false));
        let mut tables = [self.table().to_owned(), "spectra".to_owned(), few];
        tables.rotate_left(self.random.below(3));
        let mut source = format!("{} a", tables[0]);
        for (table, name, other) in [(&tables[1], "b", "a"), (&tables[2], "c", self.random.pick(&["a", "b"]))] {
            let kind = self.random.pick(&["JOIN", "JOIN", "JOIN", "LEFT JOIN", "RIGHT JOIN"]);
            let key = format!("{name}.spectrum_index = {other}.spectrum_index + {}", self.random.pick(&[0, 1, 3]));
            source += &format!(" {kind} {table} {name} ON {name}.run = {other}.run AND {key}");
        }
        let index = self.random.pick(&["a.spectrum_index", "b.spectrum_index", "c.spectrum_index"]);
        let time = self.random.pick(&["a.time", "b.time", "c.time"]);
        match self.random.below(4) {
            0 => self.first_rows(&[index], &source),
            1 => self.first_rows(&[time, index], &source),
            2 => format!("SELECT max({index}) FROM {source}"),
            _ => format!("SELECT count(*), sum({index}), sum({time}) FROM {source}"),
        }
    }

    /// From fragment spectra to the points of their parents: `spectrum_index` means two things in one row.
    fn precursor_chain(&mut self) -> String {
        let same_run = |name: &str| if self.runs == 1 { String::new() } else { format!("AND {name}.run = p.run") };
        let (c, x, s) = (same_run("c"), same_run("x"), same_run("s"));
        format!(
            "SELECT count(*), sum(p.mz) FROM points p JOIN precursors c ON p.spectrum_index = c.precursor_index {c} \
             JOIN spectra x ON x.spectrum_index = p.spectrum_index {x} JOIN spectra s ON s.spectrum_index = c.spectrum_index {s} \
             WHERE s.id LIKE '%={}'",
            self.random.pick(&[1, 2, 4, 5, 7])
        )
    }

    fn subquery(&mut self) -> String {
        let (key, not) =
            (self.random.pick(&["spectrum_index", "time", "precursor_mz"]), self.random.pick(&["", "NOT "]));
        let correlation = self.random.pick(&["true", "i.run = o.run", "i.time < o.time"]);
        let rows = format!("FROM {} i WHERE {correlation} AND {}", self.table(), self.condition("i", true));
        let test = self.random.pick(&[
            format!("o.{key} {not}IN (SELECT i.{key} {rows})"),
            format!("{not}EXISTS (SELECT 1 {rows} AND i.{key} = o.{key})"),
            format!("o.{key} >= (SELECT max({key}) FROM peaks WHERE peaks.run = o.run)"),
        ]);
        format!(
            "SELECT run, spectrum_index FROM spectra o WHERE {test} {}",
            self.random.pick(&["", "", "OR o.time < 0.3"])
        )
    }

    fn shifted_exists(&mut self) -> String {
        let [a, b] = [0, 1].map(|_| self.value("spectrum_index"));
        let test = format!("SELECT 1 FROM {} p WHERE p.spectrum_index - 1 = s.spectrum_index", self.table());
        format!(
            "SELECT s.run, s.spectrum_index FROM (VALUES ({a}), ({b})) v(i) \
             JOIN (SELECT * FROM spectra s WHERE EXISTS ({test})) s ON s.spectrum_index = v.i"
        )
    }

    fn targets(&mut self) -> String {
        let rows: Vec<String> = (0..1 + self.random.below(5))
            .map(|id| format!("({id}, {}, {})", self.value("mz"), self.random.pick(&["0.0", "0.01", "20.0", "-1.0"])))
            .collect();
        format!("(VALUES {}) t(id, centre, width)", rows.join(", "))
    }

    fn window_join(&mut self) -> String {
        let (targets, table) = (self.targets(), self.table());
        let windows = [
            "p.mz BETWEEN centre - width AND centre + width",
            "abs(p.mz - centre) <= width",
            "within_ppm(p.mz, centre, 20)",
        ];
        let on = format!("{} AND {}", self.random.pick(&windows), self.condition("p", true));
        self.random.pick(&[
            format!("SELECT t.id, count(*), sum(p.intensity) FROM {targets} JOIN {table} p ON {on} GROUP BY 1"),
            format!("SELECT t.id, count(p.mz), max(p.time) FROM {targets} LEFT JOIN {table} p ON {on} GROUP BY 1"),
            format!("SELECT t.id FROM {targets} WHERE NOT EXISTS (SELECT 1 FROM {table} p WHERE {on})"),
            format!("SELECT t.id FROM {targets} WHERE 425 NOT IN (SELECT p.precursor_mz FROM {table} p WHERE {on})"),
        ])
    }

    /// Some points stand for a search engine's ions.
    fn join_by_spectrum(&mut self) -> String {
        let ions = format!(
            "(SELECT run, spectrum_index, mz + 0.001 AS ion FROM points i WHERE spectrum_index % 3 = {} AND floor(mz) % 4 = 0 AND {})",
            self.random.below(3),
            self.condition("i", true)
        );
        let keys = self
            .random
            .pick(&["p.run = t.run AND p.spectrum_index = t.spectrum_index", "p.spectrum_index = t.spectrum_index"]);
        let window = self.random.pick(&[
            "true",
            "abs(p.mz - t.ion) <= 0.5",
            "within_ppm(p.mz, round(t.ion, 3), 20)",
            "t.ion BETWEEN p.mz - 30 AND p.mz + 0.002",
            "abs(ppm_error(p.mz, t.ion)) < 10",
            "abs(p.precursor_mz - p.mz - t.ion) < 100",
            "sqrt(p.mz) > ln(t.ion) * 4",
        ]);
        let table = self.table();
        self.joined(&ions, table, &format!("{keys} AND {window}"), "p.mz")
    }

    fn keyed_window(&mut self) -> String {
        let psms = format!(
            "(SELECT run, spectrum_index, time + 0.01 AS ion FROM spectra i WHERE {})",
            self.condition("i", false)
        );
        let window = self.random.pick(&[
            "abs(p.time - t.ion) < 0.2",
            "p.time - t.ion BETWEEN -0.011 AND 0.3",
            "p.spectrum_index BETWEEN t.spectrum_index - 2 AND t.spectrum_index",
            "abs(p.spectrum_index - t.spectrum_index) <= 1.5",
            "p.precursor_mz > t.ion * 300 AND p.precursor_mz <= t.ion * 900",
        ]);
        let keys = self.random.pick(&["p.run = t.run", "p.run = t.run AND p.ms_level = t.spectrum_index % 3", "true"]);
        self.joined(&psms, "spectra", &format!("{keys} AND {window}"), "p.time")
    }

    /// `targets` as `t` and `table` as `p`, in any kind of join.
    fn joined(&mut self, targets: &str, table: &str, on: &str, value: &str) -> String {
        let kind = self.random.pick(&["JOIN", "JOIN", "LEFT JOIN", "RIGHT JOIN"]);
        let not = self.random.pick(&["", "NOT "]);
        let pairs = format!(
            "SELECT count(*), count(t.ion), sum(t.ion), sum({value}) FROM {targets} t {kind} {table} p ON {on}"
        );
        self.random.pick(&[
            pairs.clone(),
            pairs,
            format!(
                "SELECT count(*), sum(t.ion) FROM {targets} t WHERE {not}EXISTS (SELECT 1 FROM {table} p WHERE {on})"
            ),
            format!(
                "SELECT count(*), sum({value}) FROM {table} p WHERE {not}EXISTS (SELECT 1 FROM {targets} t WHERE {on})"
            ),
        ])
    }

    /// One key that is a small whole number, or nearly always.
    fn binned(&mut self) -> String {
        let key = self.random.pick(&[
            "floor(mz * 100)",
            "floor(mz / 200)",
            "CAST(mz AS BIGINT) - 400",
            "floor(mz - 500) * 20000",
            "CASE WHEN mz > 300 THEN round(mz) / 2 END",
        ]);
        let calls = self
            .random
            .pick(&["count(*), avg(intensity)", "max(intensity), sum(intensity) FILTER (WHERE precursor_mz > 450)"]);
        format!("SELECT {key}, {calls} FROM {} p WHERE {} GROUP BY 1", self.table(), self.condition("p", true))
    }

    /// Its left side is about as large as a tight memory limit.
    fn nested_loop(&mut self) -> String {
        let (high, not) = (self.value("mz"), self.random.pick(&["", "NOT "]));
        format!(
            "SELECT count(*), sum(a.mz) FROM (SELECT p.* FROM (VALUES (0.0, {high})) t(low, high) JOIN points p ON p.mz BETWEEN low AND high) a \
             WHERE {not}EXISTS (SELECT 1 FROM spectra s WHERE s.spectrum_index < 3 AND a.time + a.intensity + a.mz < s.time * 900)"
        )
    }

    fn recursive(&mut self) -> String {
        let (start, call) = (self.random.below(6), self.random.pick(&["min", "max"]));
        let step = format!("SELECT {call}(p.spectrum_index) AS m FROM r JOIN points p ON p.spectrum_index = r.i");
        format!(
            "WITH RECURSIVE r(i) AS (SELECT CAST({start} AS BIGINT) UNION ALL SELECT m + 1 FROM ({step}) WHERE m < {start} + 3) SELECT i FROM r"
        )
    }
}
