//! Other programs' ways to write modifications and adducts, turned into those that our functions read.

/// Common modifications: the residues that may have them, and their monoisotopic masses. A mass that Skyline has
/// rounded stands for the first that fits. No residues means any, as for those of the N terminus.
const MODIFICATIONS: [(&str, f64); 23] = [
    ("", 57.021_464),       // carbamidomethyl
    ("C", 58.005_479),      // carboxymethyl
    ("C", 45.987_721),      // methylthio
    ("C", 71.037_114),      // propionamide
    ("C", 125.047_679),     // N-ethylmaleimide
    ("MWPHYC", 15.994_915), // oxidation
    ("MWC", 31.989_829),    // dioxidation
    ("STYH", 79.966_331),   // phosphorylation
    ("NQR", 0.984_016),     // deamidation
    ("QC", -17.026_549),    // pyroglutamate, or loss of ammonia
    ("EDST", -18.010_565),  // pyroglutamate, or loss of water
    ("K", 8.014_199),       // 13C6 15N2
    ("R", 10.008_269),      // 13C6 15N4
    ("KRLI", 6.020_129),    // 13C6
    ("LI", 7.017_164),      // 13C6 15N
    ("VP", 6.013_809),      // 13C5 15N
    ("F", 10.027_228),      // 13C9 15N
    ("K", 114.042_927),     // GlyGly
    ("KR", 14.015_650),     // methyl
    ("", 28.031_300),       // dimethyl
    ("", 42.010_565),       // acetyl
    ("", 229.162_932),      // TMT
    ("", 304.207_146),      // TMTpro
];

/// A modified sequence as ProForma.
pub(super) struct Sequence {
    pub(super) pro_forma: String,
    /// A rounded mass that stands for no modification we know, and so is taken as it is.
    pub(super) unknown_mass: Option<String>,
}

/// Reads `C[+57]`, `C[+57.0]`, `C[Carbamidomethyl (C)]` and `C(unimod:4)`, beside ProForma itself.
pub(super) fn sequence(text: &str) -> Sequence {
    let mut sequence = Sequence { pro_forma: String::new(), unknown_mass: None };
    let mut residue = ' ';
    let mut rest = text.trim_matches('_');
    while let Some(next) = rest.chars().next() {
        let is_unimod = rest.get(..8).is_some_and(|start| start.eq_ignore_ascii_case("(unimod:"));
        let tag = if next == '[' || is_unimod { rest[1..].split_once(if is_unimod { ')' } else { ']' }) } else { None };
        let Some((tag, after)) = tag else {
            sequence.pro_forma.push(next);
            residue = next;
            rest = &rest[next.len_utf8()..];
            continue;
        };
        let is_terminal = is_unimod && sequence.pro_forma.is_empty();
        let tag = sequence.modification(tag, residue);
        sequence.pro_forma += &format!("[{tag}]{}", if is_terminal { "-" } else { "" });
        rest = after;
    }
    sequence
}

impl Sequence {
    fn modification(&mut self, tag: &str, residue: char) -> String {
        // Skyline's names end in their sites.
        if let Some((name, _)) = tag.strip_suffix(')').and_then(|tag| tag.rsplit_once(" (")) {
            return name.to_owned();
        }
        let decimals = tag.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let (Ok(mass), true, ..=1) = (tag.parse::<f64>(), tag.starts_with(['+', '-']), decimals) else {
            return tag.to_owned();
        };
        let rounding = if decimals == 0 { 0.5 } else { 0.05 };
        let fits = |(residues, exact): &&(&str, f64)| {
            (residues.is_empty() || residues.contains(residue)) && (exact - mass).abs() <= rounding
        };
        match MODIFICATIONS.iter().find(fits) {
            Some((_, exact)) => format!("{exact:+}"),
            None => self.unknown_mass.insert(tag.to_owned()).clone(),
        }
    }
}

/// Thermo's lists write `+H` or `-H` whatever the charge is, and give that beside it.
pub(super) fn adduct(text: &str, charge: Option<i64>) -> String {
    let compact: String = text.split_whitespace().collect();
    let copies = charge.map_or(1, i64::unsigned_abs);
    match compact.split_at_checked(1) {
        Some((sign @ ("+" | "-"), ion)) if ion.starts_with(char::is_alphabetic) => format!("M{sign}{copies}{ion}"),
        _ => text.to_owned(),
    }
}
