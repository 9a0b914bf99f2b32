"""A reader lets running work finish, and never waits for work that is not running."""

import asyncio

import pytest

from carbon_cascade.storage.under_way import UnderWay

FOR_EVER = 3600


@pytest.mark.parametrize("fails", [False, True])
def test_a_wait_ends_with_the_work(fails):
    async def run():
        under_way, order = UnderWay(), []

        async def work():
            with under_way.doing(["a", "b"]):
                await asyncio.sleep(0.01)
                order.append("worked")
                if fails:
                    raise ValueError

        working = asyncio.create_task(work())
        await asyncio.sleep(0)
        await under_way.wait_for("another", FOR_EVER)
        await under_way.wait_for("a", 0)
        order.append("not waited")
        await under_way.wait_for("b", FOR_EVER)
        order.append("waited")
        await asyncio.gather(working, return_exceptions=True)
        await under_way.wait_for("a", FOR_EVER)
        return order

    assert asyncio.run(run()) == ["not waited", "worked", "waited"]


def test_a_wait_ends_at_its_limit():
    async def run():
        under_way = UnderWay()
        with under_way.doing(["a"]):
            await under_way.wait_for("a", 0.01)
            return "still working"

    assert asyncio.run(run()) == "still working"
