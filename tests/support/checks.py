"""What the tests of the cascade ask after a change."""


def snapshots(api, batch):
    return [
        [each["totalEmission"] for each in activity["calculatedEmission"]]
        for activity in api.activities(batch)
    ]


def is_verified(site, api):
    return site.report("verify", "--business", api.business)["differences"] == []
