"""Signs a verified plan's firm weeks, or takes the last signature back."""

from pathlib import Path

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_file
from vdn_pipeline.base.words import count, euros, in_currency
from vdn_pipeline.bundled import CASES
from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.journal import journal_of, read_journal, with_journal
from vdn_pipeline.campaign.signatures import Signature, next_number, read_signatures, take_back, write_signature
from vdn_pipeline.case.load import JOURNAL, load_case
from vdn_pipeline.case.settings import Case
from vdn_pipeline.model.fingerprint import digest
from vdn_pipeline.model.first_weeks import seen_from
from vdn_pipeline.model.instance import Instance, read_instance
from vdn_pipeline.model.plan import Plan, read_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.pipeline.folder import RECORD, RunFolder
from vdn_pipeline.pipeline.history.records import History, Record, now

OUTLOOK = 2
"""Times the firm weeks: how much of the plan's further weeks is kept, for later plans to stay near."""


def sign_run(path: Path) -> list[str]:
    """`path` is a run folder, or the case folder that has one as out/. Returns what to say."""
    folder, record = _finished(path)
    with folder.locked():
        record = History(folder).current() or record
        signed, instance = (
            own_folder(case_of(folder.path, record), record.request["case"]),
            read_instance(folder.path / "instance"),
        )
        instance = with_journal(instance, read_journal(instance, folder.path / JOURNAL))
        signature, is_new = sign_plan(instance, read_plan(folder.path / "plan"), signed, record.number)
    if not is_new:
        return [f"This plan is signed already, in {signature.folder}. Nothing was changed."]
    changed = [Path(file["path"]).name for file in record.inputs.values() if _has_changed(file)]
    since = f"warning: {', '.join(changed)} changed after this run. The plan is signed as it was published."
    with in_currency(instance.currency):
        return [*_described(signature), *[since] * bool(changed)]


def take_back_for(path: Path) -> list[str]:
    folder, record = _finished(path)
    with folder.locked():
        place = take_back(own_folder(case_of(folder.path, record), record.request["case"]))
    return [f"The last signature is taken back. Its tables are now in {place}. Plan again with `vdn run`."]


def sign_plan(instance: Instance, plan: Plan, folder: Path, run: int | None = None) -> tuple[Signature, bool]:
    """The plan's signature, and whether it is a new one."""
    weeks = min(instance.firm_weeks, instance.weeks)
    if not weeks:
        raise InputError(
            "This plan has no firm weeks, so no order holds in every scenario. Set firm_weeks, and plan again."
        )
    if not (replayed := replay(instance, plan)).ok:
        raise InputError(f"The plan does not fit its instance ({replayed.violations['message'][0]}). Plan again.")
    stamp, journal = digest(Plan({**plan.tables, "shadow_prices": plan["shadow_prices"][:0]})), journal_of(instance)
    for last in read_signatures(folder)[-1:]:
        if last.about.get("plan") == stamp:
            return last, False
        if (
            not journal
            or not last.decisions.tables["orders"]["source"].isin(journal.decisions.tables["orders"]["source"]).any()
        ):
            raise InputError(
                f"This plan was made without {last.folder}, and may not keep it. Plan again, or take that back."
            )
    own = (
        plan.only(journal.followed) if journal and journal.scenario else seen_from(instance, plan, instance.weeks_done)
    )
    decisions = Decisions.of_plan(
        instance, own, weeks, f"signature {next_number(folder)} ({stamp[:8]})", OUTLOOK * weeks
    )
    about = {"run": run, "signed": now(), "weeks": instance.calendar.name(1, weeks), "plan": stamp}
    return write_signature(folder, about, decisions, instance.calendar), True


def case_of(out: Path, record: Record) -> Case:
    """The run's case as it is now. In a campaign's folder that was moved or copied, that is the copy."""
    case, was = record.request["case"], record.inputs.get("settings", {})
    beside = out.parent / Path(case).name
    if (
        Path(case).is_absolute()
        and beside.is_file()
        and (not Path(case).exists() or hash_file(beside) == was.get("sha256"))
    ):
        case = beside
    return load_case(case, record.request["settings"])


def _finished(path: Path) -> tuple[RunFolder, Record]:
    folder = RunFolder(path if (path / RECORD).exists() else path / "out")
    if (record := History(folder).current()) is None:
        raise InputError(f"{path}: no run has finished here. Give the folder that `vdn run` wrote.")
    return folder, record


def own_folder(case: Case, name: str = "NAME") -> Path:
    if case.signed is None:
        raise InputError(
            "A bundled case cannot be signed, since signatures are kept beside the case. For a copy of your own, run "
            f"`vdn init mine --from {name if name in CASES else 'NAME'}`, and plan mine/case.yaml."
        )
    return case.signed


def _has_changed(file: dict[str, str]) -> bool:
    return Path(file["path"]).is_file() and hash_file(Path(file["path"])) != file["sha256"]


def _described(signature: Signature) -> list[str]:
    orders, sent, called, bought = (
        signature.decisions.tables[name] for name in ("orders", "shipments", "appointments", "equipment")
    )
    return [
        f"Signed {signature.about['weeks']} of run {signature.about['run']}:",
        f"  orders        {orders['doses'].sum():,.0f} doses, for {euros(orders['doses'] @ orders['price'])}",
        f"  shipments     {count(len(sent), 'shipment')}",
        f"  appointments  {called['people'].sum():,.0f} doses",
        f"  equipment     {count(bought['site'].nunique(), 'site')}, for {euros(bought['euros'].sum())}",
        f"The tables are in {signature.folder}. Later plans keep them, and `vdn sign --undo` takes them back.",
    ]
