//! Reads mzXML 2 and 3. Scans that lie within another become spectra after it.

mod header;
mod peaks;
mod scan;

use std::io::BufRead;

use self::header::Header;
use self::peaks::PeakReader;
use super::record::{Param, Record};
use super::run_output::{Description, RunOutput};
use super::xml::{Element, Events};
use crate::base::error::{At, Result, bad_content};

/// Reads the rest of `root`, the `mzXML` or `msRun` element that was just opened.
pub(super) fn read(
    events: &mut Events<impl BufRead>,
    root: Element,
    limit: usize,
    out: &mut RunOutput,
) -> Result<Description> {
    let mut reader = Reader { header: Header::default(), peaks: PeakReader::new(limit), scans: 0, last: String::new() };
    if root.name == "msRun" {
        reader.read_run(events, root, out)?;
        return Ok(reader.header.finish());
    }
    let mut has_run = false;
    while let Some(child) = events.next_child()? {
        if child.name != "msRun" {
            // The index and the checksum describe this file only.
            events.skip_rest()?;
        } else if std::mem::replace(&mut has_run, true) {
            bad_content!("it holds a second run, and mzXML allows one");
        } else {
            reader.read_run(events, child, out)?;
        }
    }
    if !has_run {
        bad_content!("it holds no run");
    }
    Ok(reader.header.finish())
}

/// What lasts from one scan to the next.
struct Reader {
    header: Header,
    peaks: PeakReader,
    scans: u64,
    /// Names the latest scan, for messages.
    last: String,
}

/// A scan that is not yet given out.
struct OpenScan {
    /// With its children, but for the peaks and other scans.
    element: Element,
    record: Record,
}

impl Reader {
    fn read_run(&mut self, events: &mut Events<impl BufRead>, mut run: Element, out: &mut RunOutput) -> Result {
        loop {
            let child = events.next_child();
            let child = if self.last.is_empty() { child? } else { child.at(format_args!("after {}", self.last))? };
            match child {
                Some(child) if child.name == "scan" => {
                    self.read_scan(events, child, None, out).map_err(|error| error.at(&self.last))?
                }
                Some(child) if child.name == "sha1" => events.skip_rest()?,
                Some(child) if self.scans == 0 => self.header.add(events.read_rest(child)?),
                Some(child) => {
                    out.notes.warnings.lose(format_args!("the element <{:.60}> among the scans", child.name));
                    events.skip_rest()?;
                }
                None => break,
            }
        }
        out.notes.warnings.compare_count(run.take("scanCount").as_deref(), self.scans, "scans");
        self.header.run_parameters.extend(run.attributes.iter().map(|(name, value)| Param::user(name, value)));
        Ok(())
    }

    fn read_scan(
        &mut self,
        events: &mut Events<impl BufRead>,
        mut element: Element,
        parent: Option<&str>,
        out: &mut RunOutput,
    ) -> Result {
        self.scans += 1;
        let id = scan::native_id(&element.take("num").unwrap_or_else(|| self.scans.to_string()));
        self.last = format!("spectrum {} ('{id:.60}')", self.scans - 1);
        let stated_peaks = element.take("peaksCount").and_then(|count| count.trim().parse().ok());
        let mut open = Some(OpenScan { element, record: Record { id: id.clone(), ..Record::default() } });
        while let Some(child) = events.next_child()? {
            match (child.name.as_str(), &mut open) {
                ("scan", _) => {
                    if let Some(scan) = open.take() {
                        self.give(events, scan, parent, out)?;
                    }
                    self.read_scan(events, child, Some(&id), out)?;
                }
                ("peaks", Some(scan)) => {
                    self.peaks.add_to(&mut scan.record, events, &child, stated_peaks, &mut out.notes.warnings)?
                }
                ("peaks" | "precursorMz", None) => {
                    bad_content!("a scan has its <{}> after the scans within it", child.name)
                }
                (_, Some(scan)) => scan.element.children.push(events.read_rest(child)?),
                (name, None) => {
                    out.notes.warnings.lose(format_args!("the element <{name:.60}> after the scans within a scan"));
                    events.skip_rest()?;
                }
            }
        }
        open.map_or(Ok(()), |scan| self.give(events, scan, parent, out))
    }

    fn give(
        &self,
        events: &mut Events<impl BufRead>,
        scan: OpenScan,
        parent: Option<&str>,
        out: &mut RunOutput,
    ) -> Result {
        events.begin_part();
        let mut record = scan.record;
        scan::describe(&mut record, scan.element, parent, &self.header, &mut out.notes.warnings);
        out.spectrum(record)
    }
}
