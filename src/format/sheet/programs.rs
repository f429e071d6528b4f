//! The programs whose tables serve as target lists, and what their headers mean there.

use super::headers::TargetColumn::{
    self, Adduct, ApexFrom, ApexTo, Charge, From, Mass, Mobility, Mz, Name, Peptide, Polarity, Ppm, ProductMz, RowName,
    Time, TimeWidth, To, Transition,
};
use super::headers::TimeUnit::{self, Seconds};

/// What a program's table needs beyond its headers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trait {
    /// A row is a precursor, and is best called by its peptide and charge.
    NamedByPeptide,
    /// A charge with no adduct means protons.
    Protonated,
    /// Its mass has what its formula or sequence leaves out, such as fixed modifications.
    MassWins,
    /// Its times are on the scale of a library, such as iRT.
    LibraryTimes,
    /// A cell may hold several charges or times, with commas between them.
    ListsInCells,
    /// A second table, which begins with the same header, follows the targets.
    SecondTable,
    /// R gives the column of row names an empty header, or none at all.
    RowNames,
    /// The charge -1 stands for all charges together.
    CombinesCharges,
}

/// All headers are keys, as `headers` makes them, with spaces between them.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) name: &'static str,
    /// Sets of headers, any of which tells its tables.
    marks: &'static [&'static str],
    /// They go before the usual meanings. A row takes the first column of a role that it has filled.
    pub(super) roles: &'static [(TargetColumn, &'static str)],
    /// Headers that do not have their usual meaning.
    pub(super) unused: &'static str,
    pub(crate) time_unit: Option<TimeUnit>,
    traits: &'static [Trait],
}

/// A list that somebody typed, or whose headers all have their usual meanings.
const NONE: Program = Program { name: "", marks: &[], roles: &[], unused: "", time_unit: None, traits: &[] };

/// The first that fits counts.
const PROGRAMS: &[Program] = &[
    Program {
        name: "xcms features",
        marks: &["mzmed", "rtmed", "npeaks rtmin", "npeaks rt"],
        roles: &[(ApexFrom, "rtmin"), (ApexTo, "rtmax")],
        time_unit: Some(Seconds),
        traits: &[Trait::RowNames],
        ..NONE
    },
    Program {
        name: "xcms peaks",
        marks: &["maxo", "npeaks"],
        time_unit: Some(Seconds),
        traits: &[Trait::RowNames],
        ..NONE
    },
    Program {
        name: "asari",
        marks: &["rtimeleftbase", "idnumber rtime"],
        roles: &[(RowName, "idnumber"), (Time, "rtime"), (From, "rtimeleftbase"), (To, "rtimerightbase")],
        time_unit: Some(Seconds),
        ..NONE
    },
    Program { name: "MZmine", marks: &["rowmz", "mzrangemin"], ..NONE },
    Program {
        name: "MS-DIAL",
        marks: &["alignmentid", "peakid title"],
        roles: &[(Name, "name metabolitename title")],
        ..NONE
    },
    Program { name: "El-MAVEN", marks: &["medmz"], ..NONE },
    Program { name: "ms-mint", marks: &["mzmean mzwidth"], roles: &[(Ppm, "mzwidth")], ..NONE },
    Program {
        name: "OpenMS FeatureFinderMetaboIdent",
        marks: &["sumformula retentiontimerange", "sumformula isodistribution"],
        roles: &[(TimeWidth, "retentiontimerange")],
        time_unit: Some(Seconds),
        traits: &[Trait::Protonated, Trait::MassWins, Trait::ListsInCells],
        ..NONE
    },
    Program {
        name: "DIA-NN library",
        marks: &["precursorid relativeintensity"],
        roles: &[(Name, "precursorid"), (Mobility, "im")],
        unused: "rt",
        traits: &[Trait::LibraryTimes],
        ..NONE
    },
    Program {
        name: "DIA-NN",
        marks: &["precursorid strippedsequence", "precursorid rtstart", "precursorid modifiedsequence proteingroup"],
        roles: &[(Name, "precursorid"), (Peptide, "modifiedsequence precursorid strippedsequence"), (Mobility, "im")],
        ..NONE
    },
    Program {
        name: "OpenSWATH results",
        marks: &["leftwidth rightwidth", "transitiongroupid assayrt", "transitiongroupid peakgrouprank"],
        roles: &[
            (RowName, "transitiongroupid"),
            (From, "leftwidth"),
            (To, "rightwidth"),
            (Mobility, "im imdrift expim"),
        ],
        unused: "id",
        time_unit: Some(Seconds),
        traits: &[Trait::NamedByPeptide],
    },
    Program {
        name: "OpenSWATH library",
        marks: &["libraryintensity", "transitiongroupid", "normalizedretentiontime", "trrecalibrated"],
        roles: &[(RowName, "transitiongroupid"), (Adduct, "adducts")],
        unused: "retentiontime",
        time_unit: Some(Seconds),
        traits: &[Trait::NamedByPeptide, Trait::LibraryTimes],
    },
    Program {
        name: "Spectronaut",
        marks: &["egprecursorid", "egmodifiedsequence", "egmodifiedpeptide", "fgprecmz"],
        roles: &[
            (Mz, "fgprecmz"),
            (Peptide, "fglabeledsequence egmodifiedsequence egmodifiedpeptide egprecursorid pepstrippedsequence"),
            (Charge, "fgcharge"),
            (ProductMz, "ffrgmz"),
            (Time, "egapexrt egmeanapexrt"),
            (From, "egstartrt"),
            (To, "egendrt"),
            (Mobility, "fgapexionmobility egionmobility"),
        ],
        traits: &[Trait::NamedByPeptide],
        ..NONE
    },
    Program {
        name: "MaxQuant",
        marks: &[
            "rawfile modifiedsequence charge",
            "rawfile retentiontime charge sequence",
            "retentionlength",
            "leadingrazorprotein",
            "calibratedretentiontime",
        ],
        unused: "id",
        traits: &[Trait::NamedByPeptide, Trait::Protonated, Trait::MassWins],
        ..NONE
    },
    Program {
        name: "Sage",
        marks: &[
            "peptide expmass calcmass",
            "peptide label hyperscore",
            "peptide psmid hyperscore",
            "peptide sagediscriminantscore",
        ],
        roles: &[(Mass, "calcmass")],
        unused: "label",
        traits: &[Trait::NamedByPeptide, Trait::Protonated],
        ..NONE
    },
    Program {
        name: "Sage LFQ",
        marks: &["peptide proteins qvalue spectralangle"],
        traits: &[Trait::NamedByPeptide, Trait::CombinesCharges],
        ..NONE
    },
    Program {
        name: "Comet",
        marks: &["plainpeptide"],
        roles: &[(Peptide, "modifiedpeptide plainpeptide"), (Mass, "calcneutralmass")],
        traits: &[Trait::NamedByPeptide, Trait::Protonated, Trait::MassWins],
        ..NONE
    },
    Program {
        name: "FragPipe",
        marks: &["assignedmodifications", "prevaa nextaa peptidelength", "retention observedmz"],
        roles: &[(Mz, "mz calculatedmz calibratedobservedmz observedmz"), (Time, "retention apexretentiontime")],
        unused: "start end",
        time_unit: Some(Seconds),
        ..NONE
    },
    Program {
        name: "mzTab",
        marks: &["expmasstocharge"],
        roles: &[(Mz, "calcmasstocharge expmasstocharge")],
        unused: "start end",
        time_unit: Some(Seconds),
        traits: &[Trait::NamedByPeptide],
    },
    Program {
        name: "TraceFinder",
        marks: &["peakpolarity", "workflow msorder", "extractedmass compoundname"],
        roles: &[
            (Mz, "precursormz precursormass mz extractedmass"),
            (ProductMz, "productmass"),
            (Polarity, "peakpolarity"),
        ],
        unused: "window",
        traits: &[Trait::SecondTable],
        ..NONE
    },
    Program {
        name: "Thermo inclusion list",
        marks: &["csz"],
        roles: &[(RowName, "comment"), (Adduct, "adduct species")],
        ..NONE
    },
    Program {
        name: "SCIEX",
        marks: &["precursorq1massda", "q1massda", "massinfo", "componentname precursormass"],
        roles: &[
            (Mz, "precursorq1massda precursormassda precursormass"),
            (ProductMz, "fragmentq3massda fragmentmassda fragmentmass"),
            (Transition, "massinfo"),
            (Name, "name componentname compoundid"),
            (Adduct, "adductcharge"),
        ],
        ..NONE
    },
    Program {
        name: "Waters",
        marks: &[
            "daughtermz",
            "parent daughter",
            "parentda daughterda",
            "parentmass daughtermass",
            "quantificationtrace",
            "trace predrt",
        ],
        roles: &[
            (Mz, "parent parentda parentmass"),
            (ProductMz, "daughtermz daughter daughterda daughtermass"),
            (Transition, "quantificationtrace trace"),
            (Time, "rt predrt predictedretentiontime"),
        ],
        ..NONE
    },
    Program {
        name: "transition table",
        marks: &["precursormass fragmentmass", "precursormass productmass"],
        roles: &[(Mz, "mz precursormz precursormass"), (ProductMz, "productmz fragmentmz fragmentmass productmass")],
        ..NONE
    },
    Program {
        name: "Skyline",
        marks: &["moleculelistname", "explicitretentiontime", "peptidemodifiedsequence"],
        ..NONE
    },
];

impl Program {
    /// The one whose table has headers with these `keys`.
    pub(crate) fn recognize(keys: &[String]) -> &'static Self {
        let is_there = |mark: &&str| mark.split(' ').all(|key| keys.iter().any(|own| own == key));
        PROGRAMS.iter().find(|program| program.marks.iter().any(is_there)).unwrap_or(&NONE)
    }

    pub(crate) fn is_known(&self) -> bool {
        !self.name.is_empty()
    }

    pub(crate) fn has(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }
}
