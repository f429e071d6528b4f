"""Simulated runs as mzML, with what the examples lack: rival peaks, two polarities, SRM, pixels and hostile names."""

import base64
import math
import random
import struct

HOSTILE = "=<img src=x onerror=alert(1)>'&amp;"
RUNS = ["a1", "a2", "b1", HOSTILE]
SHEET = f"run,group,dose\na1.mzML,A,0\na2,A,1\nb1,<b>B</b>,2\n{HOSTILE},<b>B</b>,3\n"
TARGETS = """name,mz,rt,peak_group,standard
plain,200,2,,
light,300,4,pair,heavy
heavy,306,4,pair,
twin,400,6.25,,
missing,500,3,,
"=<i>x</i>, 'y'",600,7,,
"""
# The time and the height of each peak. The list expects the twin between its two.
PEAKS = {
    200: [(2, 1e5)],
    300: [(4, 5e4), (5, 2e4)],
    306: [(4, 1e5), (5, 1e4)],
    400: [(6, 4e4), (6.5, 4e4)],
    500: [],
    600: [(7, 3e4)],
}


def term(accession, name, value="", unit=""):
    vocabulary = accession.split(":")[0]
    return f'<cvParam cvRef="{vocabulary}" accession="{accession}" name="{name}" value="{value}" {unit}/>'


MINUTES = 'unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
POLARITIES = {1: term("MS:1000130", "positive scan"), -1: term("MS:1000129", "negative scan")}


def arrays(axis, x, y):
    def array(kind, values):
        text = base64.b64encode(struct.pack(f"<{len(values)}d", *values)).decode()
        terms = term("MS:1000523", "64-bit float") + term("MS:1000576", "no compression") + kind
        return f'<binaryDataArray encodedLength="{len(text)}">{terms}<binary>{text}</binary></binaryDataArray>'

    both = array(axis, x) + array(term("MS:1000515", "intensity array"), y)
    return f'<binaryDataArrayList count="2">{both}</binaryDataArrayList>'


def spectrum(index, time, points, polarity=1, of_scan=""):
    terms = term("MS:1000511", "ms level", 1) + term("MS:1000127", "centroid spectrum") + POLARITIES[polarity]
    scan = term("MS:1000016", "scan start time", time, MINUTES) + of_scan
    return (
        f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(points)}">{terms}'
        f'<scanList count="1"><scan>{scan}</scan></scanList>'
        f"{arrays(term('MS:1000514', 'm/z array'), list(points), list(points.values()))}</spectrum>"
    )


def write(path, kind, records):
    head = '<?xml version="1.0" encoding="utf-8"?><mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
    path.write_text(
        f'{head}<run id="run"><{kind}List count="{len(records)}">{"".join(records)}</{kind}List></run></mzML>'
    )


def bell(time, centre, sigma=0.05):
    return math.exp(-0.5 * ((time - centre) / sigma) ** 2)


def write_study(folder):
    for number, name in enumerate(RUNS):
        noise = random.Random(number)
        spectra = []
        for index in range(400):
            time = index / 50
            points = {
                mz: 500
                + noise.gauss(0, 20)
                + (number + 1) * sum(high * bell(time, at + number / 50) for at, high in own)
                for mz, own in PEAKS.items()
            }
            spectra.append(spectrum(index, time, points))
        write(folder / f"{name}.mzML", "spectrum", spectra)


def write_oddities(folder):
    """A long run of two polarities with a spike of one scan, an SRM run, and an image of 4 by 3 pixels."""
    signal = {7001: 9e5, 3000: 5e4}
    switching = [spectrum(at, at / 1000, {250: signal.get(at, 100 + at % 7)}, (1, -1)[at % 2]) for at in range(16000)]
    write(folder / "switching.mzML", "spectrum", switching)

    def transition(index, q1, q3, height):
        times = [at / 50 for at in range(100)]
        window = "<isolationWindow>{}</isolationWindow>".format
        q1, q3 = (window(term("MS:1000827", "isolation window target m/z", mz)) for mz in (q1, q3))
        return (
            f'<chromatogram index="{index}" id="SRM {index}" defaultArrayLength="100">'
            f"{term('MS:1001473', 'selected reaction monitoring chromatogram')}{POLARITIES[-1]}"
            f"<precursor>{q1}<activation/></precursor><product>{q3}</product>"
            f"{arrays(term('MS:1000595', 'time array', '', MINUTES), times, [height * bell(t, 1) for t in times])}"
            "</chromatogram>"
        )

    write(folder / "srm.mzML", "chromatogram", [transition(0, 331.2, 109.1, 7000), transition(1, 331.2, 97.1, 3000)])

    def pixel(index):
        x, y = index % 4 + 1, index // 4 + 1
        place = term("IMS:1000050", "position x", x) + term("IMS:1000051", "position y", y)
        return spectrum(index, 0, {150: 100 * x + y, 160: 5}, of_scan=place)

    write(folder / "image.mzML", "spectrum", [pixel(index) for index in range(12)])
