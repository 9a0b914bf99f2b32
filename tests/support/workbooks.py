"""A batch that uses every method, and LibreOffice as an independent calculator."""

import io
import re
import shutil
import subprocess
import zipfile

import openpyxl

from tests.support.api import material
from tests.support.needs import need


def trip(name, vehicle, weight, km, out=100, back=None, **units):
    method = {
        "transportVehicleResourceType": vehicle,
        "transportWeight": weight,
        "transportDistance": km,
        "transportDepartPercentage": out,
        "transportArrivePercentage": back,
    }
    return {
        "emissionSource": name,
        "vcaNodeId": "distribution",
        "transportationDistanceBased": method | units,
    }


def every_method(api):
    def named(name, *arguments, **more):
        return material(*arguments, emissionSource=name, **more)

    def other(name, node, **method):
        return {"emissionSource": name, "vcaNodeId": node, **method}

    truck = "tgo-4-wheel-small-box-truck"
    api.put("/api/recyclerates/paper", {"rate": 0.4, "source": "Contractor's report"})
    credit = api.factor(-0.5, name="Scrap credit")
    dated = api.factor(3, name="Coagulant", earlierValues=[{"until": "2025-12-31", "value": 2.5}])
    shared = {"allocationType": "physical_based", "mainProduct": 80, "coProduct": 20}
    efs = [{"loadPercentage": load, "unitAmount": 2.34, "unit": "km"} for load in (75, 100)]
    barge = api.post(
        "/api/vehicles",
        {"transportVehicleResourceType": "Barge", "maximumLoadTonne": 100, "efs": efs},
    )
    fuel = {
        "transportFuelResourceType": "diesel-on-road",
        "transportFuelUnitAmount": 83,
        "transportFuelUnit": "kg",
    }
    blend = [
        {"name": "cotton", "share": 0.8, "factor": 2.5},
        {"share": 0.2, "emissionFactorId": "tgo-pet"},
    ]
    split = {"modalSplit": {"road": 0.2, "sea": 0.8}, "modeFactors": {"road": 72.9}}
    by_rate = {"recycleType": "primary_manual_input", "recycleRate": 0.25}
    by_material = {"recycleType": "secondary_tgo_material_based", "recycleMaterial": "paper"}
    activities = [
        trip("", truck, 1.2, 40, back=0)
        | named("ยางก้อนถ้วย", "tgo-cup-lump-rubber", 1.2, "t", allocation=shared),
        named("Coagulant", dated, 120, date="2025-06-01"),
        named("Boiler diesel", "diesel-stationary", 3642, "MJ", "production"),
        named("Dryer", "tgo-grid-electricity", 1.2, "MWh", "production", recycle=by_rate),
        named(
            "Offcuts", "tgo-landfill-rubber-leather", 50, node="production_waste", recycle=by_rate
        ),
        named("Cartons", "tgo-landfill-paper", 30, node="end_of_life", recycle=by_material),
        named(
            "Scrap sold",
            credit,
            200,
            node=None,
            allocation={"allocationType": "other", "allocationPercentage": 60},
        ),
        trip(
            "Loaded both ways",
            truck,
            750,
            60,
            100,
            75,
            transportWeightUnit="kg",
            transportDistanceUnit="mile",
        ),
        trip("One way", truck, 1, 100),
        trip("By river", barge["uid"], 10, 50, 100, 75),
        other("Forklift", "production", transportationFuelAmountBased=fuel),
        other(
            "Servers",
            "use",
            cloudBased={"instanceType": "m5.large", "region": "us-east-1", "count": 3},
        ),
        other("Bags", "raw_material", compositionBased={"weightKg": 40, "materials": blend}),
        other(
            "Export",
            "distribution",
            transportationModalBased={"weightKg": 900, "distanceKm": 15000},
        ),
        other(
            "Samples",
            "distribution",
            transportationModalBased={"weightKg": 50, "distanceKm": 900, **split},
        ),
        other(
            "Site visits",
            "production",
            businessTravelBased={
                "personalVehicleRentalCarOrTaxiBusinessTravel": [
                    {"vehicleType": "passengerCars", "vehicleMiles": 250}
                ]
            },
        ),
        other("Not filled in yet", "use"),
    ]
    product = api.product(name="Block rubber STR 20", functionalUnit={"amount": 500, "unit": "g"})
    output = {"amount": 1.05, "unit": "t"}
    return api.batch(
        *activities, product=product, name="มีนาคม 2569", endDate="2026-03-31", output=output
    )


def opened(data, *, values=True):
    return openpyxl.load_workbook(io.BytesIO(data), data_only=values)


def text_of(sheet):
    return " ".join(str(cell) for row in sheet.values for cell in row if cell)


def rows_of(sheet):
    """The rows below the header, each by its column's title, down to the total."""
    rows = list(sheet.values)
    start = next(number for number, row in enumerate(rows) if row[0] == "No.")
    end = next(
        number for number, row in enumerate(rows) if number > start and row[:2] == (None, "Total")
    )
    return [dict(zip(rows[start], row, strict=True)) for row in rows[start + 1 : end + 1]]


def recalculated(folder, *workbooks):
    """Each workbook with its stored results taken out, and worked out again by LibreOffice."""
    need(None if shutil.which("soffice") else "LibreOffice is not installed")
    paths = [folder / f"{number}.xlsx" for number in range(len(workbooks))]
    for path, data in zip(paths, workbooks, strict=True):
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", old.read(name)))
        blanked, formulas = opened(path.read_bytes()), opened(data, values=False)
        cells = [cell for sheet in formulas for row in sheet.iter_rows() for cell in row]
        results = [blanked[c.parent.title][c.coordinate].value for c in cells if c.data_type == "f"]
        assert set(results) == {None}
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        *paths,
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=150)
    return [opened((folder / "out" / path.name).read_bytes()) for path in paths]
