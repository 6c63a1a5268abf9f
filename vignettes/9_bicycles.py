# %% [markdown]
# # A station's days, with weekends and rain
#
# Each day of 2014 at one bicycle station is a replicate: the hours at which trips began. We ask how
# weekends and rain change the day's rhythm, and how days differ beyond that. The data are from Bay
# Area Bike Share, through A. Srinivasan's R package bikeshare14. Station 70 is the busiest.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

import pyspat as ps
from pyspat.replicated import MultiplicativeComponents

starts = ps.datasets.bicycle_trips().query("station == 70")["start"]
hours = (starts - starts.dt.normalize()) / pd.Timedelta(hours=1)
weather = ps.datasets.bicycle_weather()
days = ps.Hyperframe(
    {
        "date": weather["date"],
        "weekend": weather["date"].dt.day_of_week >= 5,
        "holiday": weather["date"].isin(USFederalHolidayCalendar().holidays("2014", "2014-12-31")),
        "rain": weather["precipitation_in"] >= 0.1,
        "hours": [hours[starts.dt.normalize() == date].to_numpy() for date in weather["date"]],
    }
)
days[:5]

# %% [markdown]
# The times sit in the table beside their covariates. Going through the calendar, and not through
# the trips, keeps any day without a trip.
#
# ## Without covariates

# %%
plain = MultiplicativeComponents(2, domain=(0, 24)).fit(days)
plain.plot_scores()
plain.score_correlation().to_frame()

# %% [markdown]
# The first component has found the weekends by itself. But two clumps of scores are no normal
# distribution, which is what the warning is about, and the scores repeat every seven days.
#
# ## With them

# %%
model = MultiplicativeComponents(2, domain=(0, 24), covariates="~ weekend + holiday + rain")
model.fit(days)
print(f"Held-out gain over one pooled density: {plain.gain_:.1f} a day, and now {model.gain_:.1f}")
print("Typical change in log intensity from each component:", model.log_scale_sigma_.round(2))

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
model.plot_scores(left)
model.score_correlation().plot(right)

# %% [markdown]
# The days are still not independent: use grows over the year and falls at Christmas. Standard
# errors that took them as independent would be too small, and would say so. With `block=14`, only
# fortnights are taken as independent.

# %%
errors = model.standard_errors(block=14)
model.plot_effects(errors=errors)
model.effect_tests(block=14).to_frame()

# %%
t = np.array([8.0, 13.0, 17.5])
pd.DataFrame(np.exp(model.effects(t)), index=t, columns=model.effect_names_).round(2)

# %% [markdown]
# These are factors on the intensity. A weekend wipes out the morning rush and most of the
# evening's, and leaves midday about as it is. Holidays do less, since many people work on some
# of them. Rain takes away a quarter of the commuters, and half of those who ride at midday.
#
# ## Days that never were
#
# A table of covariates is enough to simulate from.

# %%
plan = pd.DataFrame({"weekend": [False, False, True, True], "rain": [False, True, False, True]})
plan = plan.assign(holiday=False).loc[np.repeat(range(4), 200)]
new = model.simulate(like=plan, rng=0).to_pandas()
simulated = new.groupby(["weekend", "rain"])["times"].agg(lambda day: day.map(len).mean())
real = days.to_pandas().query("not holiday").groupby(["weekend", "rain"])["hours"]
pd.DataFrame({"simulated": simulated, "observed": real.agg(lambda day: day.map(len).mean())})

# %% tags=["thumbnail"]
figure, panels = plt.subplots(1, 2, figsize=(11, 4), layout="constrained", sharey=True)
for ax, date in zip(panels, ["2014-10-14", "2014-10-18"], strict=True):
    position = int(np.flatnonzero(days["date"] == date)[0])
    model.plot_replicate(position, ax).set(title=f"{pd.Timestamp(date):%A, %d %B}", xlabel="hour")

# %% [markdown]
# The comb of peaks is real. The station stands at a railway terminus, and riders leave it as each
# train comes in. No smooth curve could follow that: it comes from the density of all the days
# pooled, which is as fine as days that were left out confirm. All days share that comb, though
# weekends have peaks of their own. That is what the warning about sharp peaks meant.
