"""A header is taken apart into property, method, unit and qualifier."""

import pytest

from soilbook.config.lexicon import standard_vocabulary
from soilbook.ingest.tables.headers.heading import Heading
from soilbook.ingest.tables.headers.matcher import matcher_of

VOCABULARY = standard_vocabulary()


def matches(header):
    """A bar divides the lines of a header."""
    return matcher_of(VOCABULARY).match(Heading(tuple(header.split("|")), is_in_group="|" in header))


def field(header):
    return next((match.field for match in matches(header)), None)


FIELDS = {
    "ph_h2o": ["1:1 Soil pH", "soilpH", "pH_H2O_mean", "pH in acqua", "pH-Wert", "pH (su)", "PHIHOX", "PHAQ"],
    "ph_kcl": ["PHKC", "pH KCl (average)", "pH солевой суспензии"],
    "ph_cacl2": ["pH (0.01 M CaCl2)", "pH.CaCl2", "pHCaCl2_ratio1-10", "CaCl2 extract|pH"],
    "organic_c_pct": [
        "TOC [%] (Replicate 1)",
        "ORG_CARB_PCT",
        "organicCarbon",
        "Total Org Carbon",
        "Carbon, organic, total [%]",
        "Carbon (C) - organic",
        "C Walkley-Black g/kg",
        "Organischer Kohlenstoff",
        "Carbonio organico",
        "ORGANİK KARBON",
        "ORCDRC",
        "orgc_value_avg",
        "OC % (mean ± SD)",
    ],
    "total_c_pct": ["Carbon_ave(%)", "C.CNS.pc", "Kohlenstoff gesamt"],
    "total_n_pct": ["Gesamtstickstoff", "Azoto totale", "Toplam azot", "Nges", "N Dumas"],
    "humus_pct": ["Sostanza organica", "Organik Madde (%)", "Humusgehalt", "Organic matter proportion"],
    "loi_pct": ["LOI(ave)", "Organic Matter LOI %", "LOI550", "Glühverlust", "loi_pct"],
    "caco3_pct": ["Kireç (%)", "Calcare totale", "Carbonatgehalt", "CaCO3 <2 mm"],
    "clay_pct": [
        "obs_clay_pct",
        "Ton [%]",
        "Tongehalt",
        "KİL",
        "Argilla",
        "Clay <2 µm",
        "CLYPPT",
        "clay_tot_psa",
        "ил",
    ],
    "silt_pct": ["Schluff", "Silt (2-50 µm)", "Silt texture fraction"],
    "bulk_density_g_cm3": ["DBD [g/cm**3]", "BD (g·cm−3)", "BD g cm⁻³", "BD_gcm3", "BD g/cm^3", "Hacim ağırlığı"],
    "cec_cmol_kg": ["KAKpot", "CEC/Sum of Cations me/100g", "CSC", "KDK", "CEC pH 7", "CEC cmol(c) kg-1"],
    "ec_ds_m": ["1:1 S Salts mmho/cm", "Soluble salts (mmhos/cm)", "ECe dS m-1", "electricalConductivityProperty"],
    "soluble_salts_pct": ["Soluble salts (%)", "Toplam tuz %"],
    "exch_ca_cmol_kg": ["Ca_cmolc.kg", "Exch. Ca2+", "EXCA", "Са обменный", "Ca scambiabile", "Değişebilir Ca", "Ca++"],
    "exch_mg_cmol_kg": ["Mg meq/100g", "Exchangeable cations mg/kg|Mg", "Mg NH4OAc"],
    "exch_acidity_cmol_kg": ["Acidity - exchangeable", "Exch acidity"],
    "extr_mg_mg_kg": ["Mg_mg.kg", "Magnesium ppm Mg"],
    "extr_k_mg_kg": ["Potassium ppm K", "K_avail", "K-AL", "M3_K", "Potasium (ppm)"],
    "extr_s_mg_kg": ["Sulfate-S ppm S", "SO4-S mg/kg"],
    "extr_zn_mg_kg": ["DTPA-Zn", "Yarayışlı çinko"],
    "extr_n_mg_kg": ["Available N", "available nitrogen (mg/kg)"],
    "p_mehlich_mg_kg": ["Mehlich P-III ppm P", "P|Mehlich 1 mg/kg (ppm)"],
    "p_olsen_mg_kg": ["olsenP_mg.kg", "OLSENP", "Olsen", "P2O5 Olsen"],
    "total_p_mg_kg": ["P2O5_pct", "P2O5 %", "Total P2O5", "Total contents, %|P2O5"],
    "total_k_mg_kg": ["K2O (%)", "Total K", "Ktot"],
    "p2o5_mg_100g": ["P2O5 CAL", "P2O5 mg %", "P2O5 AL metoda", "Fosforo assimilabile (P2O5)"],
    "nitrate_n_mg_kg": ["Nitrate-N ppm N", "NO3-N", "N-NO3 (mg/kg)", "nitrateN_mg.kg"],
    "nitrate_mg_kg": ["NO3 mg/kg", "Nitrate"],
    "ammonium_n_mg_kg": ["NH4+-N", "ammN_mg.kg"],
    "mo_mg_kg": ["Mo_ppm", "Mo (mg/kg)", "Mo"],
    "co_mg_kg": ["Co ppm", "Cobalt"],
    "as_mg_kg": ["As (mg/kg)", "As_ppm"],
    "hg_mg_kg": ["Hg_ppb", "Hg µg kg-1"],
    "pb_mg_kg": ["Lead (Pb) - total", "Blei", "Piombo", "Kurşun"],
    "munsell_colour": ["Munsell colour (moist)", "SCMO"],
    "soil_class": ["Bodentyp", "WRB", "Soil type"],
    "label": ["profile_code", "Profilnummer", "Profilo", "Örnek No", "core_name", "PRID", "Profil_2"],
    "depth": ["Tiefe (cm)", "Profondità", "DERİNLİK", "Derınlık, cm", "Tiefe_44"],
    "top_cm": ["UPPER_HZN_LIMIT", "Depth, top/min [m]", "Tiefe von", "Üst derinlik", "UHDICM", "hzn_top"],
    "bottom_cm": ["Bot. Depth, cm", "Depth bot [m]", "Untergrenze", "Alt sınır", "LHDICM"],
    "x": ["Rechtswert", "Longitudine", "Boylam", "LNGI"],
    "y": ["Hochwert", "Latitudine", "Enlem (N)"],
}


@pytest.mark.parametrize(("name", "headers"), FIELDS.items(), ids=FIELDS)
def test_fields(name, headers):
    assert {header: field(header) for header in headers} == dict.fromkeys(headers, name)


NO_PROPERTY = {
    "spread": ["SOC sd", "SOC_SE", "Clay (st. dev.)", "pH error", "Zn CV %", "SD|Clay", "Humus min", "N max"],
    "stock": ["SOC stock", "C (g/m²)", "Carbon Stock (g/sqm)", "N kg/ha", "C Mg/ha", "Stocks|SOC", "Total|C|t/ha"],
    "ratio": ["Ca/Mg", "Ca/Mg %", "N/P", "N/C", "FE/AL", "Silt/Clay", "Organic C/total C", "Ca+Mg", "K/CEC"],
    "method or flag": ["orgc_method", "pH method", "Clay flag", "SOC_QC", "pH class", "Zn mtd"],
    "another substance": ["Li_ppm", "Li", "İl", "Nitrite", "Bicarbonate", "Silica", "Lime", "CaO %", "Y_ppm", "SO4"],
    "another form": ["Soluble Ca", "Water extract|Ca", "Water Extractable Organic C", "Fe oxalate", "Leaf|N", "Nmin"],
    "a solution": ["Ca mg/l", "Mg mg/L", "Mg_mg_l", "Na meq/l"],
    "a share": ["%Ca Sat", "Exch Ca %", "Clay_humus", "Sand Medium (%)", "Organic Carbon Loss (%)"],
    "an isotope": ["δ13C", "d15N", "13C", "Pb-210", "K-40", "pCu"],
    "a word": ["Cave", "Save", "Soils", "Alt", "P1", "B2", "top_1", "Buffer pH", "Carbon Density (g/cc)"],
}


@pytest.mark.parametrize("headers", NO_PROPERTY.values(), ids=NO_PROPERTY)
def test_headers_that_name_no_field(headers):
    assert {header: field(header) for header in headers} == dict.fromkeys(headers)


@pytest.mark.parametrize("header", ["Carbon", "Carbon_ave(%)", "Carbone", "Carbonio", "Carbon ave", "Karbon"])
def test_carbon_is_never_carbonate(header):
    assert [match.field for match in matches(header)] == ["total_c_pct"]


@pytest.mark.parametrize(
    ("header", "method"),
    [
        ("Mehlich P-III ppm P", "Mehlich 3"),
        ("P Bray 2", "Bray 2"),
        ("pH H2O 1:2,5", "water, 1:2.5"),
        ("Corg (Walkley-Black)", "Walkley-Black"),
        ("Humus po Kotzmanu", "Kotzmann"),
        ("Silt 2-50 µm", "0.002-0.05 mm"),
        ("Organic Carbon Craft (%)", "Craft"),
        ("DTPA, mg/kg|Zn", "DTPA"),
        ("K mg/dm³", "per volume of soil"),
        ("Clay %", None),
    ],
)
def test_methods(header, method):
    assert matches(header)[0].method == method


@pytest.mark.parametrize(
    ("header", "name", "method"),
    [
        ("Materia orgánica total Walkley y Black (%)", "humus_pct", "Walkley-Black"),
        ("pH en agua (relación 1:2,5) potenciometría", "ph_h2o", "water, 1:2.5"),
        ("Fósforo asimilable Bray I 1:7 (ppm)", "p_bray_mg_kg", "Bray 1, 1:7"),
        ("Phosphorus Bray-1 Equiv ppm", "p_bray_mg_kg", "Bray 1"),
        ("CIC (meq/100 gramos)", "cec_cmol_kg", None),
        ("Ton (Ø <0.002 mm)", "clay_pct", "<0.002 mm"),
    ],
)
def test_long_headers_of_reports(header, name, method):
    assert (field(header), matches(header)[0].method) == (name, method)


def test_every_name_and_code_leads_to_its_own_field():
    entries = VOCABULARY.fields | VOCABULARY.properties
    named = [(header, name) for name, entry in entries.items() for header in (*entry.names, *entry.weak_names)]
    named += [(code, meaning[0]) for system in VOCABULARY.codes.values() for code, meaning in system.unique.items()]
    assert [(header, name) for header, name in named if name not in {match.field for match in matches(header)}] == []


def test_the_vocabulary_refers_only_to_what_it_holds():
    properties = set(VOCABULARY.properties)
    subjects = properties | set(VOCABULARY.substances)
    for substance in VOCABULARY.substances.values():
        assert {*substance.forms.values(), *substance.by_method.values(), *substance.unstated} <= properties
        assert set(substance.by_method) <= set(VOCABULARY.methods)
    for method in VOCABULARY.methods.values():
        assert set(method.of) <= subjects
    for entry in VOCABULARY.properties.values():
        assert {*entry.absorbs, *entry.beside} <= subjects
    for system in VOCABULARY.codes.values():
        for name, *unit_and_method in (system.unique | system.shared).values():
            assert name in properties or name in VOCABULARY.fields
            assert not any(unit_and_method[:1]) or VOCABULARY.factor(VOCABULARY.field(name), unit_and_method[0])
