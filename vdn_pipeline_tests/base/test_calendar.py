import datetime

import duckdb
import pandas as pd

from vdn_pipeline.base.calendar import Calendar

WEDNESDAY = datetime.date(2020, 12, 2)
CALENDAR = Calendar(WEDNESDAY, done=4)


def test_plan_weeks_campaign_weeks_and_dates_agree():
    assert (CALENDAR.campaign_week(1), CALENDAR.plan_week(5), CALENDAR.plan_week(4)) == (5, 1, 0)
    assert CALENDAR.day(1) == CALENDAR.whole.day(5) == datetime.date(2020, 12, 30)
    assert CALENDAR.name(1) == "week 5 (30 Dec 2020 to 5 Jan 2021)"
    assert Calendar(done=4).name(1, 2) == "weeks 5 to 6"


def test_a_date_falls_in_the_week_that_begins_on_the_campaigns_weekday():
    dates = pd.Series(pd.to_datetime(["2020-12-29", "2020-12-30", "2021-01-05", "2021-01-06"]))
    assert (CALENDAR.weeks_of(dates) // 1).tolist() == [0, 1, 1, 2]
    assert CALENDAR.days_into_week(dates).tolist() == [6, 0, 6, 0]
    assert Calendar().days_into_week(dates).tolist() == [1, 2, 1, 2]


def test_the_database_labels_weeks_as_a_table_does():
    weeks = pd.DataFrame({"week": [0, 1, 9]})
    columns = ", ".join(f"({sql})::TEXT AS {name}" for name, (sql, _) in CALENDAR.labels_in_sql().items())
    with duckdb.connect() as connection:
        rows = connection.sql(f"SELECT {columns} FROM weeks").fetchall()
    assert rows == [(None, None), ("5", "2020-12-30"), ("13", "2021-02-24")]
    assert CALENDAR.labelled(weeks).dropna().to_numpy().tolist() == [[1, 5, "2020-12-30"], [9, 13, "2021-02-24"]]
