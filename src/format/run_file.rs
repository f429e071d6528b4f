//! Tells the format of a run by its content, and reads it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::MultiGzDecoder;
use serde_json::{Value, json};

use super::hdf5::{self, ByteStream, Hdf5File};
use super::mzml::Elsewhere;
use super::record::{Param, parameters_json};
use super::run_output::{Description, RunOutput};
use super::xml::Events;
use super::{mgf, msp, mzml, mzspeclib, mzxml, netcdf, stream};
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::store::RunFormat;

/// A run that is one file, which may be gzipped.
pub(super) struct RunFile<'a> {
    pub(super) name: &'a str,
    pub(super) file: File,
    /// The `.ibd` beside it, if there is one.
    pub(super) ibd: Option<File>,
    /// The most bytes that an array may decode to.
    pub(super) limit: usize,
    /// The folder for temporary files.
    pub(super) scratch: &'a Path,
    /// Counts the stored bytes that are done.
    pub(super) position: &'a AtomicU64,
}

/// What is known of a run once it is read to its end.
pub(crate) struct RunSummary {
    pub(crate) description: Description,
    pub(crate) warnings: Vec<String>,
}

/// Gives `out` every record of `run`.
pub(super) fn read_file(run: RunFile, out: &mut RunOutput) -> Result<Description> {
    let RunFile { name, mut file, ibd, limit, scratch, position } = run;
    let size = file.metadata()?.len();
    let (head, is_gzipped) = head_of(&mut file)?;
    if !is_binary_run(&head) {
        return read_text(name, Counted(file, position), Elsewhere { ibd, hdf5: None }, limit, out);
    }
    if is_gzipped {
        file = inflate(file, scratch)?;
    }
    let watch = |share: f64| position.store((share * size as f64) as u64, Ordering::Relaxed);
    let netcdf = netcdf::Reader { name, limit, watch: &watch };
    if head.starts_with(netcdf::SIGNATURE) {
        return netcdf.read_classic(file, out);
    }
    let file = Hdf5File::open(file, limit)?;
    if file.has("mzML") {
        let text = ByteStream { column: file.column("mzML")?, position: 0, watch };
        read_text(name, text, Elsewhere { ibd: None, hdf5: Some(file) }, limit, out)
    } else if file.has(netcdf::MASSES) {
        netcdf.read_hdf5(&file, out)
    } else {
        bad_content!(
            "this is HDF5, but neither mzMLb nor ANDI-MS. If it is mz5, convert it to mzML first: msconvert FILE --mzML"
        )
    }
}

fn is_binary_run(head: &[u8]) -> bool {
    head.starts_with(hdf5::SIGNATURE)
        || head.strip_prefix(netcdf::SIGNATURE).and_then(<[u8]>::first).is_some_and(|version| *version < 9)
}

/// Whether a file that begins so is a run that is read here, or may be one since it is gzipped.
pub(super) fn begins_as_run(head: &[u8]) -> bool {
    let has = |mark: &str| memchr::memmem::find(head, mark.as_bytes()).is_some();
    is_binary_run(head)
        || head.starts_with(stream::GZIP)
        || ["mzML", "mzXML", "BEGIN IONS", "<mzSpecLib"].into_iter().any(has)
}

/// The first bytes of its content, and whether that is gzipped.
fn head_of(file: &mut File) -> Result<(Vec<u8>, bool)> {
    let mut head = Vec::new();
    file.rewind()?;
    file.take(8).read_to_end(&mut head)?;
    file.rewind()?;
    let is_gzipped = head.starts_with(stream::GZIP);
    if is_gzipped {
        head.clear();
        // Whoever reads on meets the damage again.
        let _ = MultiGzDecoder::new(BufReader::new(&*file)).take(8).read_to_end(&mut head);
        file.rewind()?;
    }
    Ok((head, is_gzipped))
}

/// netCDF and HDF5 cannot be read as a stream.
fn inflate(file: File, scratch: &Path) -> Result<File> {
    let limit = limits::INFLATED_RUN.or_times(limits::INFLATION.most, file.metadata()?.len());
    let mut plain = tempfile::tempfile_in(scratch)?;
    let mut content = MultiGzDecoder::new(BufReader::new(file)).take(limit.most + 1);
    match std::io::copy(&mut content, &mut plain) {
        Ok(size) => limit.check(size).map(|()| plain),
        Err(error) if error.raw_os_error().is_some() => Err(error.into()),
        Err(error) => bad_content!("the file is cut short or damaged ({error})"),
    }
}

/// All XML counts as one format until its root is read.
fn read_text(
    name: &str,
    text: impl Read + Send,
    elsewhere: Elsewhere,
    limit: usize,
    out: &mut RunOutput,
) -> Result<Description> {
    let (start, text) = stream::as_utf8(text)?;
    let named = RunFormat::of_name(name);
    if mzspeclib::is_mzspeclib(&start) {
        mzspeclib::read(text, limit, out)
    } else if start.trim_start().starts_with('<') {
        read_xml(text, elsewhere, limit, out)
    } else if named == Some(RunFormat::Mgf) || mgf::is_mgf(&start) {
        mgf::read(text, name, limit, out)
    } else if matches!(named, Some(RunFormat::Msp | RunFormat::Sptxt)) || msp::is_msp(&start) {
        msp::read(text, limit, out)
    } else if name.to_ascii_lowercase().ends_with(".ibd") {
        bad_content!("this is the binary part of an imzML run; convert the .imzML file beside it")
    } else if let Some(format @ (RunFormat::Netcdf | RunFormat::Mzmlb | RunFormat::Mzspeclib)) = named {
        bad_content!("it is cut short or damaged, or no {}: it does not begin as such a file does", format.name())
    } else {
        bad_content!("this is neither mzML, imzML, mzXML, MGF or MSP, nor netCDF, mzMLb or an mzPeak archive")
    }
}

/// Waits for the last records of the file `name`, and adds what only all of them could tell.
pub(super) fn summarize(mut description: Description, name: &str, mut out: RunOutput) -> Result<RunSummary> {
    out.catch_up()?;
    describe_file(&mut description, name, &out.notes.spectrum_types);
    Ok(RunSummary { description, warnings: out.notes.warnings.into_lines() })
}

/// A run that names no source file is its own, and one that does not say what it holds has shown it.
fn describe_file(description: &mut Description, name: &str, spectrum_types: &[Param]) {
    let file = description.entry("file_description").or_insert(json!({}));
    let Some(file) = file.as_object_mut() else { return };
    let source = json!([{ "id": "file_1", "name": name, "location": "", "parameters": [] }]);
    for (key, own) in [("source_files", source), ("contents", parameters_json(spectrum_types))] {
        if file.get(key).and_then(Value::as_array).is_none_or(Vec::is_empty) {
            file.insert(key.to_owned(), own);
        }
    }
}

fn read_xml(text: impl BufRead, elsewhere: Elsewhere, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut events = Events::new(text);
    let mut root = events.first_element()?;
    if root.name == "indexedmzML" {
        root = events.first_element()?;
    }
    let description = match root.name.as_str() {
        "mzML" => mzml::read(&mut events, root, elsewhere, limit, out)?,
        "mzXML" | "msRun" => mzxml::read(&mut events, root, limit, out)?,
        "mzData" => {
            bad_content!("this is mzData; convert it to mzML with OpenMS first: FileConverter -in FILE -out RUN.mzML")
        }
        other => bad_content!("this is not mzML, imzML or mzXML: its first element is <{other:.60}>"),
    };
    events.finish()?;
    Ok(description)
}

/// A file that counts the bytes read from it.
struct Counted<'a>(File, &'a AtomicU64);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
