"""Risk classes, vaccines and scenarios. Each can be written in the settings, in a table, or in both.

A field left as None is not set here: the table gives it, or it takes the value that its declaration names.
"""

from vdn_pipeline.case.fields import Amount, Identifier, Positive, Section, Share, needed, optional, setting


class RiskClass(Section):
    """A group of people who share a risk. Nobody is in two classes."""

    name: str | None = optional(None, "Name shown in reports.")
    min_age: int | None = optional(None, "Youngest age in the class, if an ages file is to size it.", ge=0, le=120)
    max_age: int | None = optional(None, "Oldest age in the class; empty for no limit.", ge=0, le=120)
    share: Share | None = optional(
        None,
        "Share of all residents. Used when neither a column of the places nor an ages file sizes the class.",
        assumed="No ages by department can be shipped, so every place has the national shares.",
    )
    taken_from: list[Identifier] | None = optional(
        None, "Classes that also count these people. They shrink in proportion, so that nobody is counted twice."
    )
    infection: Amount | None = needed("Weekly infection rate, in units of `epidemic.infection_unit`.")
    death: Amount | None = needed("Death rate of the infected, in units of `epidemic.death_unit`.")
    contacts_low: Amount | None = needed(
        "Contacts per person at the least populous demand point.",
        assumed="The paper gives a range and says that denser places have more; points are spread over it by rank.",
    )
    contacts_high: Amount | None = needed("Contacts per person at the most populous demand point.")
    hospital_cost: Amount | None = needed("Euros of care per infection or, in an epidemic, per admission.")
    dose_cost: Amount | None = needed("Euros for giving one dose.")
    uptake: Share | None = optional(1, "Share of the class who will come, where `files.uptake` gives no other.")
    booster_uptake: Share | None = optional(None, "Share of those due for a booster who will come; empty for all.")
    pace: Share | None = optional(None, "Most of its willing who still wait that come in a week; empty for the case's.")
    priority: int | None = optional(None, "Its rank: 1 is first, ranks may be equal, and empty is last.", ge=1, le=1000)
    from_week: int | None = optional(
        None, "First week of the campaign for its first doses. `files.eligibility` takes dates.", ge=1, le=1040
    )
    to_week: int | None = optional(None, "Last week for its first doses; empty for no end.", ge=1, le=1040)
    eligible: bool | None = optional(True, "False for a class that is not vaccinated but can be infected, as children.")
    susceptibility: Amount | None = optional(
        1, "In an epidemic: chance of being infected by a contact, relative to the other classes.", le=1000
    )
    admission_ratio: Share | None = optional(None, "In an epidemic: admissions per infection of an unprotected person.")
    fatality_ratio: Share | None = optional(None, "In an epidemic: deaths per infection of an unprotected person.")
    mixes_like: str | None = optional(
        None,
        "For a class with no ages: whose contacts it has, as classes parted by bars or as ages such as 18-64; "
        "empty for those of `taken_from`.",
    )
    service_rate: Positive | None = optional(None, "This class's own `queue.service_rate`.", le=10_000)
    service_scv: Amount | None = optional(None, "This class's own `queue.service_scv`.", le=100)
    arrival_scv: Amount | None = optional(None, "This class's own `queue.arrival_scv`.", le=100)


class Vaccine(Section):
    """A vaccine on offer."""

    name: str | None = optional(None, "Name shown in reports.")
    doses: int | None = needed("Doses in a full course, 1 or 2.", ge=1, le=2)
    dose_gap_weeks: int | None = optional(None, "Weeks between the two doses; needed with two doses.", ge=0, le=520)
    effectiveness_first: Share | None = needed("Protection after one dose.")
    effectiveness_second: Share | None = optional(None, "Protection after two doses; needed with two doses.")
    severe_first: Share | None = optional(
        None, "In an epidemic: protection against admission and death after one dose; empty for `effectiveness_first`."
    )
    severe_second: Share | None = optional(None, "The same after two doses; empty for `effectiveness_second`.")
    onset_weeks: int | None = optional(None, "In an epidemic: weeks from a dose to its protection.", ge=0, le=520)
    price: Amount | None = needed("Euros per dose ordered.")
    order_cost: Amount | None = optional(
        0, "Euros for placing an order in a week.", assumed="The paper has this cost but gives no figure."
    )
    max_order: Amount | None = optional(None, "Most doses in a week's order, in weeks that `files.supply` leaves out.")
    lead_weeks: int | None = needed("Weeks from an order to its delivery.", ge=0, le=520)
    delivered_share: Share | None = optional(1, "Share of an order that is delivered.")
    holding_cost: Amount | None = needed("Euros per dose and week in stock.")
    transport_cost: Amount | None = needed("Euros per dose and 10,000 km.")
    cabinet_cost: Amount | None = needed(
        "Euros for one refrigerator or freezer.", assumed="The paper gives only a range, €5,000 to €15,000."
    )
    pack_doses: int | None = optional(None, "Doses in a pack; empty for the case's `pack_doses`.", ge=1, le=1_000_000)
    min_doses: int | None = optional(None, "Its least shipment; empty for the case's `min_doses`.", ge=0, le=1_000_000)
    cold_chain: str | None = optional(None, "A preset for the next three: pfizer, moderna, astrazeneca or janssen.")
    vial_doses: int | None = optional(None, "Doses in a vial, for the estimate of what is wasted.", ge=1, le=1000)
    shelf_weeks: int | None = optional(None, "Weeks for which a delivery keeps; empty for ever.", ge=1, le=1040)
    keep_weeks: int | None = optional(None, "Weeks for which it keeps once thawed; empty for no limit.", ge=1, le=1040)
    thawed_at: str | None = optional(None, "Where it is thawed: region, department or, if empty, centre.")
    protection: str | None = optional(
        None, "In an epidemic: a preset of fading protection, `mrna` or `vector`, in place of the fixed figures."
    )
    not_for: list[Identifier] | None = optional(None, "Risk classes that may not take it.")


class Scenario(Section):
    """A future that the plan must hold up in. Each factor multiplies a base figure."""

    name: str | None = optional(None, "What happens in it, for reports.")
    probability: Share | None = needed("Weight of the scenario. The weights sum to 1.")
    regret_limit: Amount | None = optional(
        None, "Share by which its cost may pass the least cost for it alone; needed unless it has a budget."
    )
    budget: Amount | None = optional(
        None, "Most that it may spend, hospital care apart; empty for the case's `budget`."
    )
    variant: bool | None = optional(False, "Whether a variant weakens the vaccines, as `epidemic` says.")
    variant_factor: Amount | None = optional(
        None, "In an epidemic: on the reproduction number, once a variant has taken over.", le=100
    )
    variant_week: int | None = optional(None, "Week in which it starts to take over; empty for week 1.", ge=1, le=1040)
    variant_weeks: int | None = optional(None, "Weeks that it takes to do so; empty for one.", ge=1, le=1040)
    lockdown_factor: Amount | None = optional(
        None, "In an epidemic: on the reproduction number, during a lockdown.", le=100
    )
    lockdown_week: int | None = optional(None, "Week in which it starts; empty for week 1.", ge=1, le=1040)
    lockdown_weeks: int | None = optional(None, "Weeks that it lasts; empty for no end.", ge=1, le=1040)
    severity_factor: Amount | None = optional(1, "In an epidemic: on admission and fatality ratios, in every week.")
    infection_factor: Amount | None = optional(1, "On infection rates (ν).")
    death_factor: Amount | None = optional(1, "On death rates (η).")
    contacts_factor: Amount | None = optional(1, "On contacts (χ).")
    supply_factor: Amount | None = optional(1, "On the largest order (Ō).")
    delivered_factor: Amount | None = optional(1, "On the share delivered (α).")
    lead_factor: Amount | None = optional(1, "On lead times, which are then rounded up to whole weeks.", le=520)
    service_factor: Positive | None = optional(1, "On the service rate of a line (μ).")
    failure_factor: Amount | None = optional(1, "On the failure rate of a line (f).")
    repair_factor: Positive | None = optional(1, "On the repair rate of a line (r).")
    service_scv_factor: Amount | None = optional(1, "On the variability of service times (c_S²).")
    stock_hit_factor: Amount | None = optional(1, "On `storage.stock_hit` (θ).")
    stock_saved_factor: Amount | None = optional(1, "On `storage.stock_saved` (κ).")
    capacity_hit_factor: Amount | None = optional(1, "On `storage.capacity_hit` (ϑ).")
    capacity_saved_factor: Amount | None = optional(1, "On `storage.capacity_saved` (ϰ).")


class Variant(Section):
    """In an epidemic: a variant, with its rows in `files.variant_shares` or else its first week and its speed."""

    infection_factor: Amount = setting(1, "On the vaccines' protection against infection.", le=10)
    severe_factor: Amount = setting(1, "On their protection against severe illness.", le=10)
    severity_factor: Amount = setting(1, "On admissions and deaths.", le=1000)
    first_week: int | None = setting(
        None, "Week of the campaign in which it has 1% of the infections.", ge=-520, le=1040
    )
    doubling_days: Positive = setting(7, "Days in which its odds against all earlier variants then double.")
    scenarios: list[Identifier] = setting([], "The scenarios in which it comes; empty for all.")


ENTRIES: dict[str, tuple[str, type[Section]]] = {
    "risk_classes": ("risk_class", RiskClass),
    "vaccines": ("vaccine", Vaccine),
    "scenarios": ("scenario", Scenario),
}
"""For each section of entries: the column that identifies an entry, and its model."""
