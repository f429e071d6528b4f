//! Names by which other programs find a spectrum.

use datafusion::arrow::array::StringArray;
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Integer, Text};
use super::definition::{Definition, Returns};
use crate::base::error::bad_usage;

pub(super) const FUNCTIONS: &[Definition] = &[Definition {
    name: "usi",
    parameters: &[
        Text.named("collection"),
        Text.named("run"),
        Integer.named("scan_number"),
        Text.optional("interpretation"),
    ],
    returns: Returns::Simple(&DataType::Utf8),
    about: "The Universal Spectrum Identifier of a scan. The collection is a ProteomeXchange accession, or `USI000000` for \
            data that has none yet. An interpretation is a peptide with its charge, such as `YLYEIAR/2`.",
    example: ["usi('PXD000001', 'BSA1', 96)", "mzspec:PXD000001:BSA1:scan:96"],
    run: |args| {
        args.give::<_, StringArray>(|row| {
            let collection = args.text(0, row);
            if collection.is_empty() || collection.contains(':') {
                bad_usage!("'{collection:.40}' is no collection; give an accession such as PXD000001");
            }
            let scan = format!("mzspec:{collection}:{}:scan:{}", args.text(1, row), args.integer(2, row));
            Ok(Some(if args.has(3, row) { format!("{scan}:{}", args.text(3, row)) } else { scan }))
        })
    },
}];
