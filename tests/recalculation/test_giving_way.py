"""A fan-out goes in smaller steps while people are editing, and still reaches every batch."""

import pytest

from cascade_workers import scheduler
from tests.support.api import material


@pytest.fixture
def api(without_workers):
    return without_workers.operator.new_business()


@pytest.mark.parametrize(("is_editing", "steps"), [(False, [23]), (True, [10, 10, 3])])
def test_a_piece_is_cut_into_steps_only_after_an_edit(api, worker, monkeypatch, is_editing, steps):
    factor = api.factor(2)
    batches = [api.batch(material(factor, 10)) for _ in range(23)]
    worker.recalculate_pending()
    edited = api.batch(material(api.factor(1), 5))
    api.set_factor(factor, 3)
    worker.fan_out()

    sizes = []
    recalculate = scheduler.recalculate

    async def counting(store, wanted, *more):
        sizes.append(len(wanted))
        return await recalculate(store, wanted, *more)

    async def work(store):
        ours = scheduler.Scheduler(store)
        if is_editing:
            await ours.settle([worker.target(edited)])
        monkeypatch.setattr(scheduler, "recalculate", counting)
        await ours.settle_piece([worker.target(batch) for batch in batches])

    monkeypatch.setattr(scheduler, "_EDITING_SECONDS", 600)
    worker.run(work)
    assert [size for size in sizes if size] == steps
    totals = [api.get(f"/api/batches/{batch}/emissions") for batch in batches]
    assert {(each["status"], each["totalBatchEmissions"]) for each in totals} == {("current", 30)}
