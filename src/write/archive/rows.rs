//! Turns records into rows of the metadata tables, under plain names.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType::{self, Float64, Int64, UInt8, Utf8};
use datafusion::arrow::datatypes::{Field, Fields, Schema};
use datafusion::arrow::json::ReaderBuilder;
use serde::Serialize;

use crate::archive::{Entity, Kind, NON_STANDARD, parameter_type, parameters_type};
use crate::codec::array::ValueType;
use crate::error::Result;
use crate::format::{DataArray, IsolationWindow, Param, ParamValue, Record, Scan, SelectedIon, take_number};

const BATCH_ROWS: usize = 1024;
const BATCH_AUXILIARY_BYTES: usize = 1 << 20;
const SPECTRUM_TYPES: [&str; 9] = [
    "MS:1000579",
    "MS:1000580",
    "MS:1000581",
    "MS:1000582",
    "MS:1000583",
    "MS:1000294",
    "MS:1000804",
    "MS:1000805",
    "MS:1000806",
];
const CHROMATOGRAM_TYPES: [&str; 12] = [
    "MS:1000235",
    "MS:1000627",
    "MS:1000628",
    "MS:1000810",
    "MS:1000811",
    "MS:1000812",
    "MS:1000813",
    "MS:1001472",
    "MS:1001473",
    "MS:1003019",
    "MS:1003020",
    "MS:1002715",
];
const ION_MOBILITY_VALUES: [&str; 4] = ["MS:1002476", "MS:1002815", "MS:1001581", "MS:1003371"];

#[derive(Serialize)]
struct Described {
    index: i64,
    id: String,
    time: Option<f64>,
    ms_level: Option<u8>,
    scan_polarity: Option<i8>,
    spectrum_representation: Option<&'static str>,
    spectrum_type: Option<String>,
    chromatogram_type: Option<String>,
    lowest_observed_mz: Option<f64>,
    highest_observed_mz: Option<f64>,
    number_of_data_points: Option<usize>,
    number_of_peaks: Option<usize>,
    base_peak_mz: Option<f64>,
    base_peak_intensity: Option<f64>,
    total_ion_current: Option<f64>,
    data_processing_id: Option<String>,
    parameters: Vec<Param>,
    number_of_auxiliary_arrays: usize,
    auxiliary_arrays: Vec<Auxiliary>,
}

#[derive(Serialize)]
struct Auxiliary {
    data: Vec<u8>,
    name: Param,
    data_type: &'static str,
    compression: &'static str,
    unit: Option<String>,
    parameters: [Param; 0],
}

/// A row of another facet than the first: `own` columns, and whichever of the rest it has.
#[derive(Serialize, Default)]
struct Linked<T> {
    source_index: i64,
    scan_index: Option<usize>,
    product_index: Option<usize>,
    precursor_index: Option<i64>,
    precursor_id: Option<String>,
    filter_string: Option<String>,
    preset_scan_configuration: Option<i64>,
    ion_mobility_value: Option<f64>,
    ion_mobility_type: Option<&'static str>,
    #[serde(flatten)]
    own: T,
}

impl<T> Linked<T> {
    fn with_mobility(self, parameters: impl Fn(&mut T) -> &mut Vec<Param>) -> Self {
        let mut own = self.own;
        let found =
            ION_MOBILITY_VALUES.into_iter().find_map(|term| Some((term, take_number(parameters(&mut own), term)?)));
        Self {
            ion_mobility_type: found.map(|found| found.0),
            ion_mobility_value: found.map(|found| found.1),
            own,
            ..self
        }
    }
}

#[derive(Serialize, Default)]
struct Isolated {
    isolation_window: IsolationWindow,
    activation: Activation,
}

#[derive(Serialize, Default)]
struct Activation {
    parameters: Vec<Param>,
}

/// The rows of one kind of record that are not yet written.
pub(super) struct Rows {
    entity: Entity,
    indexes: HashMap<String, i64>,
    /// How many records, scans and products there have been.
    counts: (i64, usize, usize),
    auxiliary_bytes: usize,
    described: Vec<Described>,
    scans: Vec<Linked<Scan>>,
    precursors: Vec<Linked<Isolated>>,
    ions: Vec<Linked<SelectedIon>>,
    products: Vec<Linked<Isolated>>,
}

impl Rows {
    pub(super) fn new(entity: Entity) -> Self {
        let (indexes, counts, described, scans, precursors, ions, products) = Default::default();
        Self { entity, indexes, counts, auxiliary_bytes: 0, described, scans, precursors, ions, products }
    }

    pub(super) fn count(&self) -> i64 {
        self.counts.0
    }

    pub(super) fn is_full(&self) -> bool {
        self.described.len().max(self.scans.len()).max(self.precursors.len()) >= BATCH_ROWS
            || self.auxiliary_bytes >= BATCH_AUXILIARY_BYTES
    }

    /// Adds a record whose `points` went to the member of this `kind`.
    pub(super) fn push(&mut self, record: Record, kind: Kind, points: usize, auxiliary: &[DataArray]) -> Result {
        let source_index = self.counts.0;
        let mut parameters = record.parameters;
        for mut own in record.scans {
            let filter = own
                .parameters
                .iter()
                .position(|term| term.is("MS:1000512") && matches!(term.value, Some(ParamValue::String(_))));
            let filter_string = filter.and_then(|at| {
                if let Some(ParamValue::String(text)) = own.parameters.remove(at).value { Some(text) } else { None }
            });
            let preset_scan_configuration = take_number(&mut own.parameters, "MS:1000616").map(|preset| preset as i64);
            let scan = Linked {
                source_index,
                scan_index: Some(self.counts.1),
                filter_string,
                preset_scan_configuration,
                own,
                ..Linked::default()
            };
            self.scans.push(scan.with_mobility(|scan| &mut scan.parameters));
            self.counts.1 += 1;
        }
        for precursor in record.precursors {
            let precursor_index = precursor.spectrum_id.as_ref().and_then(|id| self.indexes.get(id).copied());
            let ion = |own| {
                Linked { source_index, precursor_index, own, ..Linked::default() }
                    .with_mobility(|ion: &mut SelectedIon| &mut ion.parameters)
            };
            self.ions.extend(precursor.selected_ions.into_iter().map(ion));
            let own = Isolated {
                isolation_window: precursor.isolation_window,
                activation: Activation { parameters: precursor.activation },
            };
            self.precursors.push(Linked {
                source_index,
                precursor_index,
                precursor_id: precursor.spectrum_id,
                own,
                ..Linked::default()
            });
        }
        for isolation_window in record.products {
            let own = Isolated { isolation_window, ..Isolated::default() };
            self.products.push(Linked { source_index, product_index: Some(self.counts.2), own, ..Linked::default() });
            self.counts.2 += 1;
        }
        let is_chromatogram = self.entity == Entity::Chromatogram;
        let types = if is_chromatogram { &CHROMATOGRAM_TYPES[..] } else { &SPECTRUM_TYPES };
        let ty = parameters
            .iter()
            .position(|term| types.iter().any(|known| term.is(known)))
            .and_then(|at| parameters.remove(at).accession);
        let mut number = |accession: &str| {
            if self.entity == Entity::Spectrum { take_number(&mut parameters, accession) } else { None }
        };
        let auxiliary_arrays = auxiliary.iter().map(as_auxiliary).collect::<Result<Vec<_>>>()?;
        self.auxiliary_bytes += auxiliary_arrays.iter().map(|array| array.data.len()).sum::<usize>();
        self.indexes.insert(record.id.clone(), source_index);
        self.described.push(Described {
            index: source_index,
            id: record.id,
            time: record.time,
            ms_level: record.ms_level,
            scan_polarity: record.polarity,
            spectrum_representation: record
                .is_centroid
                .map(|is_centroid| if is_centroid { "MS:1000127" } else { "MS:1000128" }),
            spectrum_type: ty.clone(),
            chromatogram_type: ty,
            lowest_observed_mz: number("MS:1000528"),
            highest_observed_mz: number("MS:1000527"),
            base_peak_mz: number("MS:1000504"),
            base_peak_intensity: number("MS:1000505"),
            total_ion_current: number("MS:1000285"),
            number_of_data_points: (kind == Kind::DataArrays).then_some(points),
            number_of_peaks: (kind == Kind::Peaks).then_some(points),
            data_processing_id: record.data_processing_id,
            parameters,
            number_of_auxiliary_arrays: auxiliary_arrays.len(),
            auxiliary_arrays,
        });
        self.counts.0 += 1;
        Ok(())
    }

    /// The pending rows of each facet.
    pub(super) fn take(&mut self) -> Result<Vec<(Kind, RecordBatch)>> {
        self.auxiliary_bytes = 0;
        let mut batches = vec![(Kind::Metadata, batch(self.entity, Kind::Metadata, &mut self.described)?)];
        if self.entity != Entity::Chromatogram {
            batches.push((Kind::Scans, batch(self.entity, Kind::Scans, &mut self.scans)?));
        }
        if self.entity != Entity::WavelengthSpectrum || !self.precursors.is_empty() {
            batches.push((Kind::Precursors, batch(self.entity, Kind::Precursors, &mut self.precursors)?));
            batches.push((Kind::SelectedIons, batch(self.entity, Kind::SelectedIons, &mut self.ions)?));
        }
        if !self.products.is_empty() {
            batches.push((Kind::Products, batch(self.entity, Kind::Products, &mut self.products)?));
        }
        Ok(batches)
    }
}

fn as_auxiliary(array: &DataArray) -> Result<Auxiliary> {
    let mut data = Vec::new();
    let ty = if array.ty.is_integer() { array.ty } else { ValueType::Float64 };
    array.values.iter().try_for_each(|&value| ty.write_float(value, &mut data))?;
    let name = match array.accession.as_str() {
        NON_STANDARD => {
            Param::term(NON_STANDARD, "non-standard data array", Some(ParamValue::String(array.name.clone())))
        }
        accession => Param::term(accession, &array.name, None),
    };
    Ok(Auxiliary {
        data,
        name,
        data_type: ty.accession(),
        compression: "MS:1000576",
        unit: array.unit.clone(),
        parameters: [],
    })
}

fn batch<T: Serialize>(entity: Entity, kind: Kind, rows: &mut Vec<T>) -> Result<RecordBatch> {
    let schema = Arc::new(Schema::new(fields(&column_names(entity, kind))));
    let mut decoder = ReaderBuilder::new(Arc::clone(&schema)).build_decoder()?;
    decoder.serialize(&std::mem::take(rows))?;
    Ok(decoder.flush()?.unwrap_or_else(|| RecordBatch::new_empty(schema)))
}

fn column_names(entity: Entity, kind: Kind) -> String {
    let mobility = "ion_mobility_value ion_mobility_type";
    let rest = "data_processing_id parameters auxiliary_arrays number_of_auxiliary_arrays";
    match (kind, entity) {
        (Kind::Scans, _) => format!(
            "source_index scan_index scan_start_time preset_scan_configuration filter_string ion_injection_time {mobility} \
             instrument_configuration_id spectrum_reference parameters scan_windows"
        ),
        (Kind::Precursors, _) => "source_index precursor_index precursor_id isolation_window activation".to_owned(),
        (Kind::SelectedIons, _) => {
            format!("source_index precursor_index selected_ion_mz charge_state intensity {mobility} parameters")
        }
        (Kind::Products, _) => "source_index product_index isolation_window parameters".to_owned(),
        (_, Entity::Chromatogram) => format!("index id scan_polarity chromatogram_type number_of_data_points {rest}"),
        (_, Entity::WavelengthSpectrum) => {
            format!("index id time spectrum_type spectrum_representation number_of_data_points {rest}")
        }
        (_, Entity::Spectrum) => format!(
            "index id ms_level time scan_polarity spectrum_representation spectrum_type lowest_observed_mz highest_observed_mz \
             number_of_data_points number_of_peaks base_peak_mz base_peak_intensity total_ion_current {rest} mz_delta_model"
        ),
    }
}

fn fields(names: &str) -> Fields {
    let structure = |names: &str| DataType::Struct(fields(names));
    let ty = |name: &str| match name {
        "parameters" => parameters_type(),
        "name" => parameter_type(),
        "data" => DataType::new_list(UInt8, true),
        "mz_delta_model" => DataType::new_list(Float64, true),
        "activation" => structure("parameters"),
        "isolation_window" => structure(
            "isolation_window_target_mz isolation_window_lower_offset isolation_window_upper_offset parameters",
        ),
        "scan_windows" => {
            DataType::new_list(structure("scan_window_lower_limit scan_window_upper_limit parameters"), true)
        }
        "auxiliary_arrays" => {
            DataType::new_list(structure("data name data_type compression unit parameters data_processing_id"), true)
        }
        "ms_level" | "scan_polarity" | "charge_state" | "preset_scan_configuration" | "instrument_configuration_id" => {
            Int64
        }
        _ if name.ends_with("index") || name.starts_with("number_of") => Int64,
        "filter_string" | "spectrum_reference" | "spectrum_representation" | "compression" | "unit" => Utf8,
        _ if name.ends_with("id") || name.ends_with("type") => Utf8,
        _ => Float64,
    };
    names.split_whitespace().map(|name| Field::new(name, ty(name), true)).collect()
}
