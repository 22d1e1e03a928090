"""Simulates a stock in plain numpy, and writes it in the layout of a Report.sso."""

import numpy as np

YEARS = range(2001, 2013)
R0, STEEPNESS = 1000.0, 0.7


def row(*parts):
    return " ".join(f"{x:.6g}" if isinstance(x, float) else str(x) for part in parts for x in np.ravel(part).tolist())


def simulated_report(
    *, old=False, sexes=1, seasons=1, born=(0,), first_age=0, pope=False, month=1, discards=False, rising_m=False,
    counted=1.0, fleets=("trawl", "line"), survey="survey",
):  # fmt: skip
    """The text, and the true SSB, survey abundance in the first season, and unfished SSB. `old` is version 3.24."""
    rng, ages, length = np.random.default_rng(1), np.arange(9), 1 / seasons
    morphs = [(sex, season) for sex in range(1, sexes + 1) for season in born]
    sex, birth = np.array(morphs).T
    spawn_season, spawn_part = divmod((month - 1) / 12 * seasons, 1)
    size = np.array([ages + 0.5 + (season - birth[:, None]) * length + 1 for season in range(seasons)])
    weight = 3 * (1 - np.exp(-0.3 * size)) ** 3 * (1 + 0.2 * (sex[:, None] - 1))
    fecundity = 7 * weight[int(spawn_season)] * (ages >= 3) * (sex[:, None] == 1)
    seen = np.array([1 / (1 + np.exp(middle - size)) for middle in (3, 5, 2)])[[*range(len(fleets)), 2]]
    kept = np.where(ages < 4, 0.2, 1) if discards else 1
    dying = kept + (1 - kept) * 0.4
    lines = {name: [] for name in ("series", "numbers", "catch", "selex", "index", "curve", "m", "natm")}
    truth = {"ssb": [], "index": []}

    def year_of(year, era, numbers, recruits, effort, m):
        natural = m * (1 + 0.3 * (sex[:, None] - 1)) * length
        for s in range(seasons):
            numbers[birth == s, first_age] = recruits[birth == s]
            f = effort[:, None, None] * seen[:-1, s] * length
            total = natural + (f * dying).sum(axis=0)
            if pope:
                exposed, survival = np.exp(-natural / 2), np.exp(-natural) * (1 - (f * dying).sum(axis=0))
            else:
                exposed, survival = (1 - np.exp(-total)) / total, np.exp(-total)
            if s == spawn_season:
                ssb = counted * float((numbers * survival**spawn_part * fecundity).sum())
            if era is not None:
                taken = f * numbers * exposed
                by_fleet = [[(one * part * weight[s]).sum() for part in (1, dying, kept)] for one in taken]
                lines["series"].append(row(1, year, era, s + 1, ssb if s == spawn_season else "_", by_fleet))
                for g in range(len(morphs)):
                    for when, alive in (("B", numbers), ("M", numbers * np.sqrt(survival))):
                        lines["numbers"].append(row(sex[g], g + 1, year, s + 1, when, era, alive[g]))
                    for k in range(len(fleets) + 1) if era == "TIME" else ():
                        lines["selex"].append(row("Asel2", k + 1, year, s + 1, g + 1, seen[k, s, g]))
                        lines["selex"].append(row("bodywt", k + 1, year, s + 1, g + 1, weight[s, g]))
                        if k < len(fleets):
                            lines["catch"].append(row(k + 1, g + 1, year, s + 1, era, (taken * dying)[k, g]))
                    if era == "TIME" and s == spawn_season and sex[g] == 1:
                        lines["selex"].append(row("Fecund NA", year, s + 1, g + 1, fecundity[g]))
                if era == "TIME" and s == 0:
                    index = float((numbers * np.sqrt(survival) * seen[-1, 0] * weight[0]).sum())
                    truth["index"].append(index)
                    observed = index * float(rng.lognormal(0, 0.1))
                    lines["index"].append(row(len(fleets) + 1, year, 1, str(year + length / 2), index, observed, 1, 1))
            numbers = numbers * survival
        older = np.column_stack([np.zeros(len(morphs)), numbers[:, :-1]])
        older[:, -1] += numbers[:, -1]
        return older, ssb

    numbers, even, idle = np.zeros((len(morphs), 9)), np.full(len(morphs), R0 / len(morphs)), np.zeros(len(fleets))
    for era in [None] * 100 + ["VIRG"]:
        numbers, ssb0 = year_of(YEARS[0] - 2, era, numbers, even, idle, 0.3)
    lines["curve"].append(row("Virg", ssb0, R0, R0, R0, "Virg"))
    for year in YEARS:
        m = 0.3 + 0.01 * rising_m * (year - YEARS[0])
        recruits = even * np.tile(rng.lognormal(0, 0.4, len(born)), sexes)
        numbers, ssb = year_of(year, "TIME", numbers, recruits, rng.uniform(0.05, 0.3, len(fleets)), m)
        expected = R0 * 4 * STEEPNESS * ssb / (ssb0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))
        lines["curve"].append(row(year, ssb, expected, expected, recruits.sum(), "Main"))
        lines["natm"].append(row(year, m))
        truth["ssb"].append(ssb)
    by_morph = [(s, g) for s in range(seasons) for g in range(len(morphs))]
    names, sex_word, year_word = [*fleets, survey], "Gender" if old else "Sex", "year" if old else "Yr"
    if old:
        about = [row("fleet_names:", names), row("Survey_units(0=num)", [1] * len(names))]
        about.append(row("Survey_error(0=lognorm)", [0] * len(names)))
    else:
        about = [f"Spawn_month: {month}", "Fleet fleet_type timing survey_units survey_error Fleet_name"]
        about += [row(k + 1, 1 if name in fleets else 3, 1, 1, 0, name) for k, name in enumerate(names)]
    columns = [f"{name}(B):_{k + 1}" for k in range(len(fleets)) for name in ("sel", "dead", "retain")]
    sections = [
        ["#V3.24U" if old else "#V3.30.16.00", "#C Simulated data", "Data_File: simulated.dat"],
        ["DEFINITIONS", row("Season_Durations:", [length] * seasons), *about],
        ["PARAMETERS", "Num Label Value", f"1 FracFemale_GP_1 {counted if counted < 1 else 0.5}",
         row("2 SR_LN(R0)", np.log(R0)), f"3 SR_BH_steep {STEEPNESS}", "4 SR_sigmaR 0.4"],
        ["DERIVED_QUANTITIES", "LABEL Value", row("SPB_Virgin" if old else "SSB_Virgin", ssb0)],
        ["MGparm_By_Year_after_adjustments", f"{year_word} NatM_p_1_Fem_GP_1", *lines["natm"]],
        ["MORPH_INDEXING", "Index Gpattern Gender Bseas Sub_Morph" if old else "Index GP Sex BirthSeas Platoon",
         *(row(g + 1, 1, sex[g], birth[g] + 1, 1) for g in range(len(morphs)))],
        ["TIME_SERIES " + ("Pope's_approx" if pope else "Continuous_F"), row("Area Yr Era Seas SpawnBio", columns),
         *lines["series"]],
        ["SPAWN_RECRUIT Function: 3", "year spawn_bio exp_recr with_env pred_recr era" if old
         else "Yr SpawnBio exp_recr with_regime pred_recr era", *lines["curve"]],
        ["INDEX_2", f"Fleet Yr Seas {'Yr.S' if old else 'Time'} Vuln_bio Obs Calc_Q Use", *lines["index"]],
        ["AGE_SELEX", row("factor fleet", year_word, "seas morph", ages), *lines["selex"]],
        ["NUMBERS_AT_AGE", row(sex_word, "Morph Yr Seas Beg/Mid Era", ages), *lines["numbers"]],
        ["CATCH_AT_AGE", row("Fleet Morph Yr Seas Era", ages), *lines["catch"]],
        ["Biology_at_age_in_endyr_with_CV=f(LAA)", f"Seas Morph {'Age' if old else 'int_Age'} M",
         *(row(s + 1, g + 1, age, m * (1 + 0.3 * (sex[g] - 1))) for s, g in by_morph for age in ages)],
        ["MEAN_BODY_WT(begin)", row("Morph Yr Seas", ages),
         *(row(g + 1, YEARS[0], s + 1, 0.9 * weight[s, g]) for s, g in by_morph)],
        ["Dynamic_Bzero"],
    ]  # fmt: skip
    return "\n\n".join("\n".join(section) for section in sections) + "\n", truth | {"ssb0": ssb0}
