"""Holds peptides, fragments, formulas and adducts to pyteomics and pyOpenMS, on seeded random ones in every notation.

usage: masses_check.py BINARY [SEED [COUNT]]
"""

import csv
import io
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pyopenms as oms
from pyteomics import mass

PROTON = mass.nist_mass["H+"][0][0]
ELECTRON = mass.nist_mass["e*"][0][0]
HYDROGEN, HYDROXYL = (mass.calculate_mass(formula=formula) for formula in ["H", "OH"])
# The references' tables of isotopes are older than ours. That of OpenMS has 18O heavier by 0.00001.
MOST_PPM = 0.2


@dataclass(frozen=True)
class Mod:
    name: str
    unimod: int
    sites: str
    formula: str
    maxquant: str
    short: str = ""

    @property
    def mass(self):
        return mass.calculate_mass(formula=self.formula)


ON_RESIDUES = [
    Mod("Oxidation", 35, "M", "O", "Oxidation (M)", "ox"),
    Mod("Carbamidomethyl", 4, "C", "C2H3NO", "Carbamidomethyl (C)", "ca"),
    Mod("Phospho", 21, "STY", "HPO3", "Phospho (STY)", "ph"),
    Mod("Deamidated", 7, "NQ", "H-1N-1O", "Deamidation (NQ)", "de"),
    Mod("Acetyl", 1, "K", "C2H2O", "Acetyl (K)", "ac"),
    Mod("GG", 121, "K", "C4H6N2O2", "GlyGly (K)", "gl"),
    Mod("Methyl", 34, "KR", "CH2", "Methyl (KR)", "me"),
    Mod("TMT6plex", 737, "K", "C8C[13]4H20NN[15]O2", "TMT6plex (K)"),
    Mod("Label:13C(6)15N(2)", 259, "K", "C-6C[13]6N-2N[15]2", "Lys8"),
    Mod("Label:13C(6)15N(4)", 267, "R", "C-6C[13]6N-4N[15]4", "Arg10"),
]
ON_N_TERMINUS = [
    Mod("Acetyl", 1, "", "C2H2O", "Acetyl (Protein N-term)", "ac"),
    Mod("TMT6plex", 737, "", "C8C[13]4H20NN[15]O2", "TMT6plex (N-term)"),
    Mod("Dimethyl", 36, "", "C2H4", "DimethNter0"),
]
AMIDE = Mod("Amidated", 2, "", "HNO-1", "Amidated (Protein C-term)")


@dataclass
class Peptide:
    residues: list[tuple[str, Mod | None]]
    first: Mod | None
    last: Mod | None

    @classmethod
    def random(cls, dice):
        def residue(letter):
            mods = [mod for mod in ON_RESIDUES if letter in mod.sites]
            return letter, dice.choice(mods) if mods and dice.random() < 0.4 else None

        residues = [residue(dice.choice("ACDEFGHIKLMNPQRSTVWY")) for _ in range(dice.randint(3, 25))]
        return cls(residues, dice.choice([None, None, *ON_N_TERMINUS]), dice.choice([None] * 5 + [AMIDE]))

    def written(self, tag, first="{}", last="{}"):
        """`tag` writes a modification, given the mass of what it is on."""
        body = "".join(letter + (tag(mod, mass.std_aa_mass[letter]) if mod else "") for letter, mod in self.residues)
        ends = [(first, self.first, HYDROGEN), (last, self.last, HYDROXYL)]
        before, after = (form.format(tag(mod, own)) if mod else "" for form, mod, own in ends)
        return before + body + after

    def atoms(self, part=slice(None), ion="M"):
        residues = self.residues[part]
        atoms = mass.Composition(sequence="".join(letter for letter, _ in residues), ion_type=ion)
        ends = [self.first if part.start is None else None, self.last if part.stop is None else None]
        for mod in [mod for _, mod in residues] + ends:
            atoms += mass.Composition(formula=mod.formula) if mod else {}
        return atoms


def notations(peptide, openms):
    def flanked(text):
        return f"K.{text}.-"

    write = peptide.written
    return {
        "ProForma names": write(lambda mod, _: f"[{mod.name}]", "{}-", "-{}"),
        "ProForma accessions": write(lambda mod, _: f"[UNIMOD:{mod.unimod}]", "{}-", "-{}"),
        "Sage": write(lambda mod, _: f"[{mod.mass:+.6f}]", "{}-", "-{}"),
        "MaxQuant": f"_{write(lambda mod, _: f'({mod.maxquant})', last='_{}')}_",
        "MaxQuant 1.5": f"_{write(lambda mod, _: f'({mod.short or mod.maxquant})')}_",
        "Spectronaut": f"_{write(lambda mod, _: f'[{mod.maxquant}]')}_",
        "DIA-NN": write(lambda mod, _: f"(UniMod:{mod.unimod})"),
        "FragPipe PSMs": write(lambda mod, own: f"[{own + mod.mass:.0f}]", "n{}", "c{}"),
        "FragPipe ions": write(lambda mod, _: f"[{mod.mass:.6f}]", "n{}", "c{}"),
        "Comet": flanked(write(lambda mod, _: f"[{mod.mass:.6f}]", "n{}", "c{}")),
        "Skyline": write(lambda mod, _: f"[{mod.mass:+.1f}]", "{}-", "-{}"),
        "Skyline nominal": write(lambda mod, _: f"[{mod.mass:+.0f}]", "{}-", "-{}"),
        "OpenMS": openms.toString(),
        "OpenMS UniMod": openms.toUniModString(),
        "OpenMS nominal": openms.toBracketString(),
        "OpenMS whole masses": openms.toBracketString(False, False),
        "OpenMS differences": openms.toBracketString(False, True),
    }


def mz_of(atoms, charge, heavy=""):
    """`heavy` is an isotope, such as N[15], that takes the place of its element."""
    weights = {atom: mass.calculate_mass(formula=heavy if heavy.startswith(f"{atom}[") else atom) for atom in atoms}
    return (sum(weights[atom] * count for atom, count in atoms.items()) + charge * PROTON) / abs(charge)


def peptide_cases(dice):
    peptide, charge = Peptide.random(dice), dice.choice([1, 2, 3, 4, -1, -2])
    openms = oms.AASequence.fromString(peptide.written(lambda mod, _: f"(UniMod:{mod.unimod})", ".{}", ".{}"))
    expected = mz_of(peptide.atoms(), charge)
    series, count = dice.choice("abcxyz"), dice.randrange(1, len(peptide.residues))
    loss, formula = dice.choice([("", ""), ("-H2O", "H2O"), ("-18", "H2O"), (" -17.0", "NH3"), ("°", "H2O")])
    part = slice(None, count) if series in "abc" else slice(-count, None)
    fragment = peptide.atoms(part, "z-dot" if series == "z" else series) - mass.Composition(formula=formula or "H0")
    written = notations(peptide, openms)
    for notation, text in written.items():
        yield notation, text, "", charge, expected
        yield f"{notation}, fragments", text, f"{series}{count}{loss}", 1, mz_of(fragment, 1)
    yield "pyOpenMS's own m/z", written["OpenMS"], "", abs(charge), openms.getMZ(abs(charge))
    y = openms.getSuffix(count).getMZ(1, oms.Residue.ResidueType.YIon)
    yield "pyOpenMS's own y ions", written["OpenMS"], f"y{count}", 1, y
    label, heavy = dice.choice([("15N", "N[15]"), ("13C", "C[13]"), ("D", "H[2]")])
    labelled = f"<{label}>{written['ProForma names']}"
    yield "global isotopes", labelled, "", charge, mz_of(peptide.atoms(), charge, heavy)
    yield "global isotopes, fragments", labelled, f"{series}{count}{loss}", 2, mz_of(fragment, 2, heavy)


# As people write it, as OpenMS does, the copies, the atoms gained, and the charge.
ADDUCTS = [
    ("[M+H]+", "M+H;1+", 1, "H", 1),
    ("[M-H]-", "M-H;1-", 1, "H-1", -1),
    ("[M+2H]2+", "M+2H;2+", 1, "H2", 2),
    ("M+2H2+", "M+2H;2+", 1, "H2", 2),
    ("[M+NH4]", "M+NH4;1+", 1, "NH4", 1),
    ("[2M+Na]+", "2M+Na;1+", 2, "Na", 1),
    ("[M+H+K]2+", "M+H+K;2+", 1, "HK", 2),
    ("[M+ACN+H]+", "M+CH3CN+H;1+", 1, "C2H4N", 1),
    ("[M+FA-H]-", "M+CH2O2-H;1-", 1, "CHO2", -1),
    ("[M+OAc]-", "M+C2H4O2-H;1-", 1, "C2H3O2", -1),
    ("[M+Hac-H]-", "M+C2H4O2-H;1-", 1, "C2H3O2", -1),
    ("[M+TFA-H]-", "M+C2HO2F3-H;1-", 1, "C2O2F3", -1),
    ("[M-H2O+H]+", "M+H-H2O;1+", 1, "H-1O-1", 1),
    ("[M+Cl]-", "M+Cl;1-", 1, "Cl", -1),
    ("[M+]", "M;1+", 1, "H0", 1),
    ("[M-2]", "M;2-", 1, "H0", -2),
]
# An element, its heavy isotope, and Skyline's sign for that.
LABELS = [("C", 13, "C'"), ("H", 2, "H'"), ("N", 15, "N'"), ("O", 18, "O'")]


def formula_cases(dice):
    counts = {element: dice.randint(4, 40) for element in "CHNO"}
    counts |= {
        element: dice.randint(1, 3)
        for element in dice.sample(["S", "P", "F", "Cl", "Br", "I", "Si", "Na"], dice.randint(0, 2))
    }
    usual, of_openms, copies, gained, charge = dice.choice(ADDUCTS)
    element, isotope, primed = dice.choice(LABELS)
    heavy = dice.randint(1, 3)

    def text(counts):
        return "".join(f"{element}{count}" for element, count in counts.items())

    def mz(molecule):
        return (copies * molecule + mass.calculate_mass(formula=gained) - charge * ELECTRON) / abs(charge)

    plain, rest = text(counts), text(counts | {element: counts[element] - heavy})
    for adduct in [usual, of_openms]:
        yield "adducts", plain, adduct, 0, mz(mass.calculate_mass(formula=plain))
    labelled = mass.calculate_mass(formula=f"{rest}{element}[{isotope}]{heavy}")
    for label in [f"[{isotope}{element}]", f"[{isotope}]{element}", f"({isotope}){element}", primed]:
        yield "isotopes", f"{rest}{label}{heavy}", usual, 0, mz(labelled)
    yield "labels in adducts", plain, usual.replace("M", f"M{heavy}{element}{isotope}", 1), 0, mz(labelled)
    openms = oms.EmpiricalFormula(f"{rest}({isotope}){element}{heavy}")
    yield "pyOpenMS's own formulas", openms.toString(), usual, 0, mz(openms.getMonoWeight())
    sign = "+" if charge > 0 else "-"
    alone = (mass.calculate_mass(formula=plain) - charge * ELECTRON) / abs(charge)
    for charged in [f"{plain}{charge:+}", plain + sign * abs(charge), f"[{plain}]{abs(charge)}{sign}"]:
        yield "charged formulas", charged, "", 0, alone


QUERY = """SELECT CASE WHEN charge = 0 THEN try_formula_mz(text, coalesce(other, ''))
                       WHEN other IS NULL THEN try_peptide_mz(text, charge)
                       ELSE try_fragment_mz(text, other, charge) END AS mz, number FROM cases ORDER BY number"""


def main(binary, seed="1", count="300"):
    dice = random.Random(int(seed))
    cases = [case for _ in range(int(count)) for make in [peptide_cases, formula_cases] for case in make(dice)]
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "cases.tsv")
        rows = [f"{at}\t{text}\t{other}\t{charge}\n" for at, (_, text, other, charge, _) in enumerate(cases)]
        table.write_text("number\ttext\tother\tcharge\n" + "".join(rows), encoding="utf-8")
        command = [binary, "--table", f"cases={table}", "--format", "csv", "-c", QUERY]
        output = subprocess.run(command, check=True, capture_output=True, text=True, timeout=600).stdout
    found = [float(row["mz"] or "nan") for row in csv.DictReader(io.StringIO(output))]
    pairs = zip(cases, found, strict=True)
    wrong = [(case, mz) for case, mz in pairs if not abs(mz - case[-1]) <= case[-1] * MOST_PPM / 1e6]
    for case, mz in wrong[:20]:
        print(f"{mz} for {case}")
    print(f"{len(cases) - len(wrong)} of {len(cases)} masses agree, in {len({case[0] for case in cases})} kinds")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
