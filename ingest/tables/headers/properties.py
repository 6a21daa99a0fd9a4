"""Says which field the parts of a header name: "Ca" with "exchangeable" is one property, with "Mehlich" another."""

from soilbook.config.lexicon import Substance, Vocabulary, unit_key
from soilbook.ingest.tables.headers.heading import PARTS_ORDER, QUALIFIED_AXIS_ORDER, REPLICATE_ORDER, Match, Rank
from soilbook.ingest.tables.headers.parts import Context, HeaderParts
from soilbook.ingest.tables.headers.phrases import Role

_VOLUME_UNITS = ("dm 3", "cm 3", "ml")  # how the key of a content per volume of soil ends
_PER_VOLUME = "per volume of soil"
# Two forms that mean one, as in "total organic carbon"
_COMBINED_FORMS = {
    frozenset({"total", "organic"}): "organic",
    frozenset({"total", "inorganic"}): "inorganic",
    frozenset({"extractable", "exchangeable"}): "exchangeable",
}


def matches_for(parts: HeaderParts, context: Context, vocabulary: Vocabulary) -> list[Match]:
    """The fields that these parts may name, the likeliest first."""
    if context.stated_unit:
        parts = parts._replace(units=(context.stated_unit,))
    if parts.name.role in (Role.FIELD, Role.WEAK_FIELD):
        matches = _field_matches(parts, context, vocabulary)
    else:
        matches = _substance_matches(parts, context, vocabulary)
    if parts.is_replicate:
        return [match._replace(order=match.order + REPLICATE_ORDER, is_guess=True) for match in matches]
    return matches


def accepts_unit(name: str, unit: str | None, vocabulary: Vocabulary) -> bool:
    field = vocabulary.field(name)
    if unit is None or (field.type == "coordinate" and unit == "m"):
        return True
    if field.quantity == "charge" and vocabulary.is_percent(unit):  # that is a share of the exchange capacity
        return False
    return vocabulary.factor(field, unit) is not None


def method_text(name: str, parts: HeaderParts, context: Context, vocabulary: Vocabulary) -> str | None:
    """What the header and its context say about how a field was measured, such as "water, 1:2.5" or "Bray 2"."""
    subject = parts.name.meaning
    methods = parts.methods or [method for method in context.methods if _fits(method, subject, vocabulary)]
    texts = [
        f"{method} {parts.version}" if parts.version and vocabulary.methods[method].has_versions else method
        for method in methods
    ]
    texts += parts.details or context.details
    unit = parts.units[0] if parts.units else context.unit
    if unit and vocabulary.field(name).quantity in ("mass", "charge") and unit_key(unit).endswith(_VOLUME_UNITS):
        texts.append(_PER_VOLUME)
    return ", ".join(texts) or None


def _fits(method_name: str, subject: str, vocabulary: Vocabulary) -> bool:
    """Whether a substance or a property can be measured by a method."""
    method = vocabulary.methods[method_name]
    if subject in method.of or not (method.of or method.form):
        return True
    if substance := vocabulary.substances.get(subject):
        return method_name in substance.by_method or method.form in substance.forms
    return method.form in vocabulary.field(subject).forms


def _has_one_unit(name: str, units: tuple[str, ...], vocabulary: Vocabulary) -> bool:
    """Whether all the units suit the field, and are of one size."""
    sizes = {vocabulary.factor(vocabulary.field(name), unit) for unit in units}
    return len(sizes) <= 1 and all(accepts_unit(name, unit, vocabulary) for unit in units)


def _field_matches(parts: HeaderParts, context: Context, vocabulary: Vocabulary) -> list[Match]:
    name = parts.name.meaning
    field = vocabulary.field(name)
    if not parts.forms <= {"total", *field.forms} or not _has_one_unit(name, parts.units, vocabulary):
        return []
    if not all(_fits(method, name, vocabulary) for method in parts.methods):
        return []
    unit = next(iter(parts.units), None)
    if unit is None and accepts_unit(name, context.unit, vocabulary):
        unit = context.unit
    is_weak = parts.name.role == Role.WEAK_FIELD
    match = Match(Rank.WEAK if is_weak else Rank.SURE, PARTS_ORDER, name, unit=unit, is_whole=False)
    if name in vocabulary.properties:
        method = method_text(name, parts, context, vocabulary)
        return [match._replace(method=method, is_guess=is_weak and field.kind is not None)]
    if parts.column_number:  # "top_1" and "top_2" number horizons, but "Tiefe_44" is a field of a form
        is_horizon_number = field.quantity == "length" and len(parts.column_number) == 1
        return [] if is_horizon_number or is_weak else [match._replace(rank=Rank.PARTIAL)]
    if field.type == "coordinate" and not is_weak:
        return [match._replace(order=QUALIFIED_AXIS_ORDER)]
    return [match]


def _substance_matches(parts: HeaderParts, context: Context, vocabulary: Vocabulary) -> list[Match]:
    subject = parts.name.meaning
    substance = vocabulary.substances[subject]
    if not all(_fits(method, subject, vocabulary) for method in parts.methods):
        return []
    methods = parts.methods or context.methods
    forms = set(parts.forms or context.forms)
    for method in (vocabulary.methods[name] for name in methods):
        if method.form and subject not in method.of:
            forms.add(method.form)
    form = _COMBINED_FORMS.get(frozenset(forms)) or "+".join(sorted(forms))
    units = parts.units or ((context.unit,) if context.unit else ())
    unit = next(iter(units), None)
    if form == "exchangeable" and vocabulary.is_percent(unit):
        form = "share"

    named_by_method = {substance.by_method[method] for method in methods if method in substance.by_method}
    if len(named_by_method) > 1:
        return []
    if named_by_method and form in ("", "extractable"):
        names = list(named_by_method)
    elif form:
        names = [substance.forms[form]] if form in substance.forms else []
    else:
        names = _unstated_properties(substance, unit, vocabulary)
    names = [name for name in names if name in vocabulary.properties and _has_one_unit(name, units, vocabulary)]

    matches = []
    for index, name in enumerate(names):
        match = Match(Rank.SURE, PARTS_ORDER + index, name, unit=unit, is_whole=False, substance=subject)
        match = match._replace(method=method_text(name, parts, context, vocabulary))
        if name != substance.oxide_property and not vocabulary.is_unit_of("charge", unit):
            match = match._replace(scale=substance.element_share)
        if form or named_by_method:  # the contents of elements come in %, mg/100 g and mg/kg alike
            is_unit_unsure = unit is None and not named_by_method and vocabulary.field(name).unit == "mg/kg"
            matches.append(match._replace(is_guess=is_unit_unsure))
        else:
            matches.append(_with_unstated_form(match, parts, is_fallback=index > 0, vocabulary=vocabulary))
    return matches


def _unstated_properties(substance: Substance, unit: str | None, vocabulary: Vocabulary) -> list[str]:
    """With no form, the unit narrows the choice: cmol/kg is usual for exchangeable cations, and % for totals."""
    if unit is None:
        return [] if substance.needs_unit else list(substance.unstated)
    if vocabulary.is_percent(unit) and "total" in substance.forms:
        return [substance.forms["total"]]
    return [name for name in substance.unstated if vocabulary.is_unit_of(vocabulary.field(name).quantity, unit)]


def _with_unstated_form(match: Match, parts: HeaderParts, *, is_fallback: bool, vocabulary: Vocabulary) -> Match:
    """A bare name is sure only if its unit leaves no other choice. Otherwise the values must agree."""
    substance = vocabulary.substances[parts.name.meaning]
    has_choice = len(substance.unstated) > 1 and not vocabulary.is_unit_of("charge", match.unit)
    is_sure = (match.unit is not None or match.field == substance.oxide_property) and not has_choice
    lacks_unit = match.unit is None and not is_sure and bool(vocabulary.field(match.field).unit)
    is_percent_of_what = has_choice and vocabulary.is_percent(match.unit)
    is_bare_symbol = parts.name.role == Role.SYMBOL and (match.unit is None or vocabulary.is_percent(match.unit))
    return match._replace(
        rank=Rank.SURE if is_sure and not substance.is_ambiguous and not is_bare_symbol else Rank.WEAK,
        is_guess=substance.is_ambiguous or lacks_unit or is_fallback or is_percent_of_what,
        has_form=False,
        company=substance.company if is_bare_symbol else 0,
    )
