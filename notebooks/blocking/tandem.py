# %% [markdown]
# # Which form? Two stations in series
#
# On two stations in series, the ratio forms need a high power and the Weibull forms a low one, as
# the paper says, and with those powers most runs on random tandems end within 1% of the optimum.
# The digits of its Table 4 cannot be tested, because it omits the service rates. The Markov chain
# that its Appendix A prints is not the tandem's, and gives other values.
#
# A patient needs a bed in intensive care and then one on a ward. Beds added to the first send more
# patients to the second, so the two cannot be sized apart. In their Appendix C.2,
# {cite:t}`patch-blocking` use this *tandem* to choose among the
# {doc}`four forms <single-station>` and ten powers $k$.

# %% tags=["parameters"]
profile = "standard"
seed = 0
powers = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
starts = 400
long_starts = 200
trial_starts = 100
scenarios = 1000
horizon = 500

# %% tags=["hide-input"]
import pandas as pd
from scipy.optimize import brentq

from lossnets.testbed import Problem
from lossnets_book import Chapter, figures, offer, published_table, say, table, use_profile
from lossnets_book.blocking import forms
from lossnets_book.blocking.cells import Column
from lossnets_book.blocking.forms import FAMILIES, PowerTable, ScenarioGaps
from lossnets_book.blocking.setting import Setting
from lossnets_book.stations import drawing
from lossnets_book.stations.scenario import random_starts
from lossnets_book.stations.tandem import optimum, with_optimum_in

notebook = use_profile("blocking/tandem", globals())
long_starts = min(starts, long_starts)
size = f"""{len(powers)} powers, {starts} starts and {scenarios} scenarios; the paper has 10, 100
and 100."""
size += f" Table 4's long runs take {long_starts} of the starts." * (long_starts < starts)
chapter = Chapter(notebook, size)

# %% [markdown]
# ## The tandem
#
# Customers arrive as a Poisson stream of rate $\lambda$. Station $l$ has $c_l$ servers, which cost
# $\theta_l$ each and serve at the exponential rate $\mu_l$. It earns $\omega_l$ for each customer
# that it accepts, and blocks a share $p_l$ of those who reach it. A blocked customer leaves, so the
# value is (the paper's equation 13)
#
# $$
# \begin{aligned}
# f(c) = {} & \lambda \omega_1 (1 - p_1) \\
# & + \lambda \omega_2 (1 - p_1)(1 - p_2) \\
# & - \theta_1 c_1 - \theta_2 c_2.
# \end{aligned}
# $$
#
# Erlang B gives $p_1$. It does not give $p_2$, because the customers who leave the first station
# are no longer a Poisson stream. Each station keeps at least one server (Assumption 2).

# %%
import numpy as np
from scipy.optimize import minimize

import lossnets
from lossnets import Exponential, Poisson, Route, Station, StationNetwork, erlang


def tandem(service_rates, rate=16, costs=(0.2, 0.3), rewards=(1, 1), least=1):
    """Two stations in series, by default with the parameters of Table 4."""
    names = ["first", "second"]
    stations = [
        Station(name=name, cost=cost, min_servers=least, service=Exponential(rate=mu))
        for name, cost, mu in zip(names, costs, service_rates, strict=True)
    ]
    calls = Route(name="calls", path=names, rewards=rewards, arrivals=Poisson(rate=rate))
    return StationNetwork(routing="series", stations=stations, routes=[calls])


# %% tags=["remove-input"]
figures.show(
    drawing.network(tandem((1, 1)), shape="line", height=0.8),
    """**The tandem** (the paper's Figure 2b). Poisson customers arrive at rate 16, and each station
    earns 1 for each that it accepts. A server costs 0.2 at the first and 0.3 at the second.""",
    alt="An arrow into station 1, and an arrow from station 1 to station 2.",
)

# %% [markdown]
# ## The missing service rates
#
# Table 4 gives the optimal value as 20.4262, but not the service rates. The tandem is a small
# Markov chain, so we can {doc}`value every allocation exactly <../loss-systems/tandem-optima>`. We
# try the likely rates, and then *calibrate*: we solve for rates whose optimum is the printed one.

# %% tags=["remove-input"]
PRINTED_OPTIMUM = 20.4262


def calibrated(first=None, top=lambda model: optimum(model, 45)[1]):
    """Service rates whose `top` value is Table 4's: equal ones, unless the `first` is given."""

    def excess(rate):
        return top(tandem((first or rate, rate))) - PRINTED_OPTIMUM

    second = round(brentq(excess, 0.5, 2, xtol=1e-8), 6)
    return first or second, second


rates = {
    "the usual default": (1, 1),
    "the 2022 paper's tandem": (0.8, 0.6),
    "calibrated, equal": calibrated(),
    "calibrated, 3 at the first": calibrated(3),
}
rows = [
    (source, f"{a:.7g} and {b:.7g}", *optimum(tandem((a, b)), 60))
    for source, (a, b) in rates.items()
]
table(pd.DataFrame(rows, columns=["source", "service rates", "optimum", "value"]), ".4f")

# %% [markdown]
# Neither natural guess gives the printed value, and a whole curve of other pairs does. So the
# optimum is no evidence, and we cannot know which tandem the table describes. We go on with the
# equal rates. The library confirms their value at 22 and 19 servers.

# %%
model = tandem((1.071967, 1.071967))
print(f"{lossnets.evaluate(model, [22, 19], method='exact').value:.4f}")

# %% [markdown]
# ## Algorithm 2: a curve for each leg
#
# In a network, route $r$ brings customers at rate $\lambda_r$. Its leg $i$ blocks a share $p_{r,i}$
# of those who reach it, and pays $\omega_{r,i}$ for each of the others. With $s_{r,i}$ for the
# share who get through leg $i$, the value is (equation 8)
#
# $$
# \begin{gathered}
# f(c) = \sum_{r,i} \lambda_r \omega_{r,i} s_{r,i} - \sum_l \theta_l c_l, \\
# s_{r,i} = \prod_{j \le i} (1 - p_{r,j}).
# \end{gathered}
# $$
#
# Algorithm 2 is {doc}`Algorithm 1 <single-station>` with a curve for every leg. Choose a form and
# its power, a start $c^{(0)}$, a tolerance $\varepsilon$ and a cap $T$. Then, for
# $t = 1, 2, \dots$:
#
# 1. **Measure** every leg's blocking $\hat p_{r,i}$ at $c^{(t-1)}$. One simulation gives them all.
# 2. **Fit** a scale $\tau_{r,i}$ to each leg, from its blocking and the servers of its own station.
#    A blocking of zero, or a leg that nobody reached, counts as $10^{-6}$.
# 3. **Move** to the $c^{(t)}$ that maximises the fitted objective $\tilde f$, over all stations at
#    once (equation 20). That is $f$ with each $p_{r,i}$ replaced by its curve. For a leg at station
#    $l$, the Weibull curve is $e^{-(\tau_{r,i} c_l)^k}$.
# 4. **Stop** if $\sum_l |c_l^{(t)} - c_l^{(t-1)}| \le \varepsilon$, or if $t = T$. The answer is
#    $c^{(t)}$, rounded to whole servers.
#
# Table 4 has $\varepsilon = 1$ and $T = 20$.
#
# Each curve depends on its own station alone, although more servers at the first station raise the
# blocking at the second. The method catches up with that at the next measurement, which refits
# every curve to the traffic that now reaches it. The products in $\tilde f$ tie the stations
# together: a server at the first is worth more when the second lets its customers through. And an
# iteration costs one simulation, however many stations there are.
#
# The fitted objective can have several peaks. So we climb by L-BFGS-B from the last iterate, and
# from an ample allocation at which every curve blocks 5%. We take the best of those two summits and
# the smallest allocation allowed, to three decimals. Here it is with the Weibull form, for one
# route that visits every station in order.


# %%
def joint_step(model, c, p, k):
    """Steps 2 and 3, from the blocking p of each leg at the servers c."""
    route = model.routes[0]
    earnings = route.arrivals.rate * np.array(route.rewards)
    costs = np.array([station.cost for station in model.stations])
    tau = (-np.log(np.where(p > 0, p, 1e-6))) ** (1 / k) / c

    def minus_value(x):
        through = np.cumprod(1 - np.exp(-((tau * x) ** k)))
        return costs @ x - earnings @ through

    ample = (-np.log(0.05)) ** (1 / k) / tau
    bounds = [(1, None)] * len(c)
    summits = [minimize(minus_value, x, bounds=bounds, tol=1e-12).x for x in (c, ample)]
    return min([*summits, np.ones(len(c))], key=minus_value)


def algorithm_2(model, c, k, step=joint_step):
    """The iterates from a start c, with exact blocking and Table 4's stopping rule."""
    path = [np.array(c, float)]
    for _ in range(20):
        legs = lossnets.evaluate(model, path[-1], method="exact").legs["calls"]
        p = np.array([leg.blocking for leg in legs])
        path.append(step(model, path[-1], p, k).round(3))
        if np.abs(path[-1] - path[-2]).sum() <= 1:
            break
    return np.array(path)


# %% [markdown]
# We start with 30 servers at the first station and 5 at the second, and take $k = 2$. So that
# nothing is random, we measure the blocking exactly, by
# {ref}`the chain below <blocking-tandem-chain>`. Each row is an iterate. The library, whose default
# form is the Weibull, must take the same path.


# %%
def compare(ours, method):
    rule = {"power": 2, "start": ours[0], "tolerance": 1, "norm": 1, "iterations": 20}
    found = lossnets.optimise(model, method=method, evaluator="exact", **rule)
    theirs = np.array([step.servers for step in found.path])
    print(f"{'by hand':15}library")
    for a, b in zip(ours, theirs, strict=True):
        print(f"{a[0]:5.2f} {a[1]:5.2f}    {b[0]:5.2f} {b[1]:5.2f}")
    print(f"answer {found.servers}, value {found.value:.4f}")
    np.testing.assert_allclose(ours, theirs, atol=0.005)


compare(algorithm_2(model, [30, 5], k=2), "functional-form")

# %% [markdown]
# ## The modified forms
#
# To do without the solver, the paper moves each station as if it stood alone, and holds the other's
# blocking at its measured value (equations 29 and 30). Then $\tilde f$ falls by $\gamma_l$ for each
# unit of blocking at station $l$, where
#
# $$
# \begin{aligned}
# \gamma_1 &= \lambda \big(\omega_1 + \omega_2 (1 - \hat p_2)\big), \\
# \gamma_2 &= \lambda \omega_2 (1 - \hat p_1).
# \end{aligned}
# $$
#
# Both stations take the single station's {doc}`explicit update <single-station>` at once, each with
# its own $\gamma_l$, $\theta_l$ and $\tau_l$. The paper counts this as Algorithm 2 with a
# modified form, and so do our verdicts. Carried over to {doc}`any network <canonical>`, it becomes
# Algorithm 3.


# %%
def explicit_step(model, c, p, k):
    """The modified Weibull form's move on a tandem: equations 31 and 32."""
    rate, (first, second) = model.routes[0].arrivals.rate, model.routes[0].rewards
    gamma = rate * np.array([first + second * (1 - p[1]), second * (1 - p[0])])
    costs = np.array([station.cost for station in model.stations])
    tau = (-np.log(np.where(p > 0, p, 1e-6))) ** (1 / k) / c
    g = gamma * k * tau**k * c ** (k - 1) / costs
    return np.maximum(np.log(np.maximum(g, 1)) ** (1 / k) / tau, 1)


compare(algorithm_2(model, [30, 5], k=2, step=explicit_step), "per-station")

# %% tags=["remove-input"]
chapter.erratum(
    "Section 5.2, Equations (29), (30) and (32)",
    printed=r"""Equations (29) and (30) have the reward $\omega_{2,1}$, and (32) has the arrival
    rate $\lambda_2$.""",
    holds=r"They should be $\omega_{1,2}$ and $\lambda_1$.",
    evidence=r"""The tandem has one class of customer, so it has no $\omega_{2,1}$ or $\lambda_2$.
    Equations (27) and (28), from which these follow, have $\omega_{1,2}$ and $\lambda_1$.""",
)

# %% [markdown]
# (blocking-tandem-chain)=
# ## The tandem's generator, and Appendix A's
#
# The exact values come from a Markov chain. Its state $(n_1, n_2)$ counts the busy servers, and its
# generator $Q$ has these rates:
#
# | event | new state | rate |
# |:--|:--|:--|
# | An arrival, if $n_1 < c_1$ | $(n_1 + 1, n_2)$ | $\lambda$ |
# | The first ends a service, and $n_2 < c_2$ | $(n_1 - 1, n_2 + 1)$ | $n_1 \mu_1$ |
# | The first ends a service, and $n_2 = c_2$ | $(n_1 - 1, n_2)$ | $n_1 \mu_1$ |
# | The second ends a service | $(n_1, n_2 - 1)$ | $n_2 \mu_2$ |
#
# Its diagonal makes each row sum to zero, and the stationary distribution solves $\pi Q = 0$. Each
# accepted customer is served in the end, so station $l$ accepts them at the rate
# $\mu_l \, \mathbb{E}[n_l]$. That gives the value, and the blocking:
#
# $$
# p_1 = 1 - \frac{\mu_1 \mathbb{E}[n_1]}{\lambda}, \quad
# p_2 = 1 - \frac{\mu_2 \mathbb{E}[n_2]}{\mu_1 \mathbb{E}[n_1]}.
# $$
#
# An iterate's servers may be fractional. A station then admits a customer with the chance
# $c_l - n_l$, clipped to $[0, 1]$. The code here is for whole servers;
# {doc}`../loss-systems/tandem-optima` has it for any, and a faster way level by level.


# %%
def stationary(q):
    """Solve pi Q = 0, with sum(pi) = 1 in place of the first equation."""
    equations = np.vstack([np.ones(len(q)), q.T[1:]])
    return np.linalg.solve(equations, np.eye(len(q))[0])


def true_value(c, mu):
    """The value of Table 4's tandem, with servers c and service rates mu."""
    states = list(np.ndindex(c[0] + 1, c[1] + 1))
    index = {state: i for i, state in enumerate(states)}
    q = np.zeros((len(states), len(states)))
    for (n1, n2), i in index.items():
        if n1 < c[0]:
            q[i, index[n1 + 1, n2]] = 16
        if n1 > 0:
            q[i, index[n1 - 1, min(n2 + 1, c[1])]] = n1 * mu[0]
        if n2 > 0:
            q[i, index[n1, n2 - 1]] = n2 * mu[1]
    busy = stationary(q - np.diag(q.sum(axis=1))) @ states
    return busy @ mu - 0.2 * c[0] - 0.3 * c[1]


# %% [markdown]
# Here is its value beside the library's, at the optimum for each of the two likely pairs of rates.

# %%
for c, mu in [((23, 20), (1, 1)), ((27, 28), (0.8, 0.6))]:
    ours = true_value(c, mu)
    theirs = lossnets.evaluate(tandem(mu), c, method="exact").value
    print(f"{c}: by hand {ours:.4f}, library {theirs:.4f}")
    np.testing.assert_allclose(ours, theirs)

# %% [markdown]
# Appendix A prints another generator. It gives each station a matrix $Q_l$ of its own, and joins
# them by Kronecker products with identity matrices:
#
# $$Q = I \otimes Q_1 + Q_2 \otimes I.$$
#
# With $n$ busy servers, the printed row of $Q_l$ has:
#
# - $\lambda_l$ above the diagonal, unless $n = c_l$;
# - $(n + 1) \mu_l$ below the diagonal, unless $n = 0$;
# - $-\lambda_l - n \mu_l$ on the diagonal, or just $-n \mu_l$ if $n = c_l$.
#
# Three things stand in the way. The rows do not sum to zero, so we mend either the diagonal or the
# entry below it to fit the other. The second station's arrival rate $\lambda_2$ is not defined, so
# we take 16, or *thin* it to what the first station accepts. And no such sum can move both stations
# at once, as a customer does who passes from one to the other. That cannot be mended by an entry.
#
# The appendix says that it counts customers as they enter, so station $l$ earns
# $\omega_l \lambda_l$ while it has room. Its matrices for those counts have negative entries, and
# we follow its words. We try each reading with service rates of 1, at their optimum.


# %%
def appendix_a(c, mu, diagonal, below, second_rate=16):
    """The largest row sum of Appendix A's generator, and the value that it gives.

    With n busy, services end at the rate (n + diagonal) mu on the diagonal, and at
    (n + below) mu below it.
    """

    def station(rate, mu, servers):
        n, arrive = np.arange(1, servers + 1), np.full(servers, rate)
        leave = np.append(arrive, 0) + np.append(0, (n + diagonal) * mu)
        return np.diag(arrive, 1) + np.diag((n + below) * mu, -1) - np.diag(leave)

    q1, q2 = station(16, mu[0], c[0]), station(second_rate, mu[1], c[1])
    q = np.kron(np.eye(c[1] + 1), q1) + np.kron(q2, np.eye(c[0] + 1))
    if (row_sum := np.abs(q.sum(axis=1)).max()) > 1e-9:
        return row_sum, np.nan
    pi = stationary(q).reshape(c[1] + 1, c[0] + 1)
    entering = 16 * pi[:, :-1].sum() + second_rate * pi[:-1].sum()
    return 0.0, entering - 0.2 * c[0] - 0.3 * c[1]


c, mu = (23, 20), (1, 1)
accepted = 16 * (1 - erlang.blocking(16 / mu[0], c[0]))
readings = {
    "as printed": appendix_a(c, mu, diagonal=0, below=1),
    "diagonal mended": appendix_a(c, mu, diagonal=1, below=1),
    "subdiagonal mended": appendix_a(c, mu, diagonal=0, below=0),
    "subdiagonal mended, λ₂ thinned": appendix_a(c, mu, 0, 0, second_rate=accepted),
}

# %% tags=["remove-input"]
truth = true_value(c, mu)
generators = pd.DataFrame.from_dict(readings, "index", columns=["largest row sum", "value"])
generators["error"] = errors = generators.value - truth
table(generators.rename_axis("reading"), {"largest row sum": "g", "value": ".4f", "error": "+.4f"})
chapter.record(
    "appendix-a",
    (errors.abs() < 5e-5).to_dict(),
    evidence={
        reading: f"{value:.4f} for {truth:.4f}" if value == value else "not a generator"
        for reading, value in generators.value.items()
    },
    cause=f"""Shown: the rows of the printed generator do not sum to zero. Once they do, it still
    moves the two stations independently, and the best mending misses the tandem's value by
    {errors.abs().min():.3f}.""",
)
chapter.erratum(
    "Appendix A",
    printed=r"""The tandem of Example 3 has the generator $D = I \otimes Q_1 + Q_2 \otimes I$, where
    the entry $(i + 1, i)$ of $Q_1$ is $(i + 1)\mu_1$, and likewise for $Q_2$.""",
    holds=r"""Those entries should be $i\mu_1$ and $i\mu_2$. Even then $D$ moves the two stations
    independently, where a service that ends at the first should bring a customer to the second; and
    its $\lambda_2$ is not defined. Appendix A of the authors' 2022 paper couples the stations.""",
    evidence=rf"""As printed, the rows of $D$ do not sum to zero. With Table 4's parameters, service
    rates of 1 and {c} servers, the tandem's exact value is {truth:.4f}. With the entries mended,
    $D$ gives {generators.value.iloc[2]:.4f} if $\lambda_2 = \lambda_1$, and
    {generators.value.iloc[3]:.4f} if $\lambda_2$ is the rate that the first station accepts. We
    cannot tell whether the paper's results were computed with $D$ as printed.""",
    claims=["appendix-a"],
)

# %% [markdown]
# We will need the reading with the diagonal mended again. It makes each station a birth-and-death
# chain of its own, in which $n$ busy servers have the weight $(\lambda / \mu_l)^n / (n + 1)!$. So
# one formula values every allocation. It must give the table's second row.


# %%
def mended_values(model, most):
    """By first and second station, the values with Appendix A's diagonal mended."""
    route, n, worth = model.routes[0], np.arange(most + 1), []
    for station, reward in zip(model.stations, route.rewards, strict=True):
        weights = np.cumprod(route.arrivals.rate / station.service.rate / (n + 1))
        full = weights / weights.cumsum()
        worth.append(reward * route.arrivals.rate * (1 - full) - station.cost * n)
    return np.add.outer(*worth)


by_formula = mended_values(tandem(mu), 30)[c]
print(f"{by_formula:.4f}")
np.testing.assert_allclose(by_formula, readings["diagonal mended"][1])

# %% [markdown]
# ## Table 4
#
# The table runs every form and power from 100 starts, drawn from 1 to 100 servers at each station,
# and it measures the blocking by simulation. Here is one such run, with its answer valued exactly.

# %%
half = horizon / 2
two_runs = lossnets.StoppingRule(replications=2, batch=half, max_clock=half)
run = lossnets.optimise(
    model,
    method="functional-form",  # or "per-station", for a modified form
    form="weibull",
    power=2,
    start=np.random.default_rng(seed).integers(1, 101, size=2),
    stopping_rule=two_runs,  # the length of each simulation
    tolerance=1,
    norm=1,
    iterations=20,
    seed=seed,
)
worth = lossnets.evaluate(model, run.servers, method="exact").value
print(f"from {run.path[0].servers} to {run.servers}")
print(f"{len(run.path) - 1} iterations, value {worth:.4f}")

# %% [markdown]
# The study repeats that call for each start, form and power. The paper gives neither the rates, nor
# the length of its simulations, nor its solver. So we run the table under two settings, at opposite
# ends of what seems plausible.

# %% tags=["remove-input"]
unequal = calibrated(3, lambda model: mended_values(model, 100).max())
rows = {
    "each measurement": (
        f"two runs of {horizon / 2:g} time units, after a warm-up",
        f"two runs of {horizon / 20:g}, from empty",
    ),
    "solver": ("seeks the highest peak", "one climb from the last iterate"),
    "value of an answer": ("exact", "by Appendix A, with its diagonal mended"),
    "service rates, calibrated by those values": (
        f"both {rates['calibrated, equal'][0]}",
        f"{unequal[0]} (the fastest in Figure 10) and {unequal[1]}",
    ),
}
names = ["long runs, equal rates", "short runs, Appendix A's chain"]
table(pd.DataFrame.from_dict(rows, "index", columns=names).rename_axis("setting"))

# %% [markdown]
# We came to the second setting only after the first had missed the table, by experiments such as
# those of the next section. It shows what could give the printed figures, and not what did.

# %% tags=["remove-input"]
assert model == tandem(rates["calibrated, equal"])
long, short = Setting.long(horizon), Setting.short(horizon / 10)
settings = {
    names[0]: (model, long, long_starts),
    names[1]: (tandem(unequal), short._replace(valuation=mended_values), starts),
}
begin = random_starts(starts, 2, seed)
tables = {
    name: PowerTable(
        chapter, f"Table 4, {name}", network, powers, begin[:count], setting, PRINTED_OPTIMUM
    )
    for name, (network, setting, count) in settings.items()
}

# %% tags=["remove-input"]
figures.show(
    forms.powers_figure(tables, "blocking-table-4", PRINTED_OPTIMUM),
    """**Value and iterations against the power.** Solid lines are ours, and dotted lines the
    paper's. Under both settings the ratio forms need a high power and the Weibull forms a low one,
    as printed. The ratio forms with k = 1 are far below the left panels.""",
    alt="Mean value and mean iterations against k for four forms, ours beside the published.",
)
columns = {
    claim: Column("blocking-table-4", column, {n: t.cells(column) for n, t in tables.items()})
    for claim, column in [
        ("table-4-digits", "mean"),
        ("table-4-variances", "variance"),
        ("table-4-iterations", "iterations"),
    ]
}
say("""
    Each cell below has the **printed** figure, then ours with long runs, then ours with short. A
    mark says whether the printed one is a plausible result of 100 such runs: ✓ plausible,
    ? undecided, ✗ out of reach. Fewer than 100 runs of ours can earn no ✓.
""")
for title, column in zip(["Mean values", "Variances", "Iterations"], columns.values(), strict=True):
    say(f"**{title}**")
    table(column.shown())
agreement = ", ".join(
    f"{column.verdicts.eq('reproduced').any(axis=1).sum()} {what}"
    for what, column in zip(["means", "variances", "counts"], columns.values(), strict=True)
)
say(f"""
    Of the 40 cells of each kind, one setting or the other matches {agreement}. The
    printed means of the best powers tend to lie a little below ours, and we have not found why. As
    the rates are our own, no cell is evidence against the paper.
""")
offer(forms.all_runs(tables), "table-4", "a row for each run")

# %% [markdown]
# ## The ratio form with k = 1 and 2
#
# With long runs and equal rates, these two cells lie far below the printed ones. To see why, we
# change one thing at a time. Wherever the rates or the chain change, we calibrate again.

# %% tags=["remove-input"]
by_appendix = tandem(calibrated(top=lambda model: mended_values(model, 100).max()))
variants = {
    "no change": (model, long),
    "a local solver": (model, long._replace(local=True)),
    "0.01 for a blocking of zero": (model, long._replace(zero=0.01)),
    "short runs from empty": (model, short._replace(local=False)),
    "stations may close": (tandem(rates["calibrated, equal"], least=0), long),
    "19 iterations": (model, long._replace(cap=19)),
    "values by Appendix A": (by_appendix, long._replace(valuation=mended_values)),
    "first service rate 3": (tandem(rates["calibrated, 3 at the first"]), long),
    "first service rate 6": (tandem(calibrated(6)), long),
}
few, low = random_starts(trial_starts, 2, seed), {f"k = {k}": ("ratio", k) for k in (1, 2)}
trials = {
    name: setting.runs(chapter, f"the ratio form, {name}", [Problem("table", network, few)], low)
    for name, (network, setting) in variants.items()
}
rows = {name: runs.groupby("method").value.agg(["mean", "var"]) for name, runs in trials.items()}
printed = published_table("blocking-table-4").set_index(["form", "k"]).loc["ratio"]
rows["**published**"] = printed.loc[[1, 2], ["mean", "variance"]]
changes = pd.DataFrame(
    [row.to_numpy().ravel() for row in rows.values()],
    pd.Index(rows, name="change"),
    [f"{k}: {what}" for k in low for what in ("mean", "variance")],
)
table(changes, ".2f")
ends = trials["no change"].query("method == 'k = 1'")
ends = pd.concat([ends, trials["19 iterations"].query("method == 'k = 1'")])
ends = ends.assign(first=ends.servers.str[0], second=ends.servers.str[1])
phases = ends.groupby(ends["first"] > ends["second"])[["first", "second", "value"]].median()
swing = ", and ".join(
    f"({a:.0f}, {b:.0f}) servers, worth {value:.1f}".replace("-", "−")
    for a, b, value in phases.to_numpy()
)
fast = changes.loc["first service rate 6"]
say(f"""
    At these powers the iteration overshoots and seldom settles. With $k = 1$ it swings between
    about {swing}. The start decides where the twentieth swing ends. So one iteration fewer changes
    the cell greatly, and these rows, with {trial_starts} starts, differ from the table's.

    The solver and the bounds do not help. Shorter runs, or a larger stand-in for a blocking of
    zero, close part of the gap. The service rates can close nearly all: with a first rate of 6 the
    means are {fast["k = 1: mean"]:.2f} and {fast["k = 2: mean"]:.2f}, on a tandem with the same
    optimal value. Appendix A's chain helps too, and would explain the small printed variance at
    $k = 1$. Its second station earns even when the first is nearly shut, so both ends of the swing
    are worth about the same. These two cells are therefore no evidence against the paper.
""")

# %% [markdown]
# ## Figure 10: random tandems
#
# The paper then keeps one power for each form: 7 for the ratio form, 8 for the modified ratio form,
# and 2 for both Weibull forms. It draws each tandem's numbers uniformly: the arrival rate from 10
# to 20, the mean services from 1/3 to 1, the rewards from 0 to 2, and the costs from 0.1 to 0.3 at
# the first station and to 0.4 at the second.


# %%
def random_tandem(rng):
    costs = rng.uniform(0.1, 0.3), rng.uniform(0.1, 0.4)
    mean_services = rng.uniform(1 / 3, 1, size=2)
    rewards = rng.uniform(0, 2, size=2)
    return tandem(1 / mean_services, rng.uniform(10, 20), costs, rewards)


# %% [markdown]
# It keeps those whose optimum lies strictly between 1 and 30 servers at both stations. On each, all
# four forms run from one random start. We use the same long and short runs as for Table 4, and
# value every answer exactly. Its *gap* is the share of the optimal value that it misses.

# %% tags=["remove-input"]
chosen = {"ratio": 7, "modified ratio": 8, "Weibull": 2, "modified Weibull": 2}
drawn = with_optimum_in(
    chapter, (2, 29), random_tandem, scenarios, seed, lambda name: random_starts(1, 2, seed, name)
)
studies = {
    name: ScenarioGaps(chapter, f"Figure 10, {name}", drawn, chosen, setting)
    for name, setting in {"long runs": long, "short runs": short}.items()
}
figures.show(
    forms.gaps_figure(studies),
    """**Gaps and iterations over the scenarios** (Figure 10). A curve that lies higher is better.
    Noise alone can move an iterate by more than the one server that stops it, so short runs take
    more iterations.""",
    alt="Cumulative distributions of the optimality gap and of the iterations, for four forms.",
)
table(pd.concat({name: s.summary() for name, s in studies.items()}, names=["setting"]), ".1%")
offer(forms.all_runs(studies), "figure-10", "a row for each run")

# %% [markdown]
# ## Our departures
#
# - Table 4's service rates are calibrated to its optimum, and service is exponential.
# - The length of a simulation is ours. A measurement averages the blocking of its two runs. Their
#   warm-up is the library's default, about 14 time units with the equal rates.
# - The solver is L-BFGS-B. With long runs it tries two starts, and one server a station; the
#   library skips the second start if the first climb ends inside the bounds. With short runs it
#   makes one plain climb. The library's `solver="local"` differs from that in first trying a floor
#   at a fifth of each station's servers, which keeps it from striding over the summit.
# - An estimated blocking of zero becomes one in a million, as in the authors' 2022 paper.
# - Every station keeps at least one server (Assumption 2). Iterates are fractional (Assumption 1),
#   and only the answer is rounded.
# - The modified forms follow (29) and (30). The move that meets the stopping condition counts as an
#   iteration, and a move of exactly one server meets it.
# - Starts are drawn independently, so two may coincide.
# - Figure 10's optima and gaps come from the exact chain, not from Appendix A's.
#
# ## Verdicts

# %% tags=["remove-input"]
noise = "Shown: how each iteration is simulated, which the paper does not state."
for claim, column in columns.items():
    chapter.record(claim, None, evidence=column.tally())
for claim, measure in {
    "table-4-pattern": lambda t: t.pattern(chosen),
    "tandem-modified-accuracy": lambda t: [t.modification("value", f) for f in FAMILIES],
    "tandem-ratio-iterations": lambda t: t.modification("steps", "ratio"),
    "tandem-weibull-iterations": lambda t: t.modification("steps", "Weibull"),
    "tandem-powers": lambda t: t.shortfalls(chosen),
}.items():
    guess = "Guess: the service rates or the length of the simulations, which are not stated."
    chapter.record(claim, {name: measure(t) for name, t in tables.items()}, cause=guess)
for claim, measure in {
    "figure-10-many": lambda s: s.share("gap < 0.01"),
    "figure-10-one": lambda s: s.far(),
    "figure-10-bulk": lambda s: s.share("steps < 10"),
    "figure-10-five": lambda s: s.share("4 <= steps <= 6"),
    "figure-10-few": lambda s: s.share("steps > 15"),
}.items():
    chapter.record(claim, {name: measure(s) for name, s in studies.items()}, cause=noise)
chapter.verdicts()

# %% [markdown]
# ## Try it
#
# `lossnets book --only blocking/tandem -p horizon 50` runs the whole table on far shorter
# simulations. Does the best power change when the estimates are noisy?

# %% [markdown]
# ## Exercise
#
# Algorithm 2's curve for the second station does not know how many servers the first has. When does
# that matter? Let the first station earn nothing and the second 2, with service rates of 1. Compare
# Algorithm 2 with the library's planner, which is what `lossnets.optimise` runs by default, when
# the second station can have at most 30 servers, and when it can have at most 10.

# %% tags=["answer"]
for room in (30, 10):
    service = Exponential(rate=1)
    stations = [
        Station(name="first", cost=0.2, service=service),
        Station(name="second", cost=0.3, service=service, max_servers=room),
    ]
    path, arrivals = ["first", "second"], Poisson(rate=16)
    route = Route(name="calls", path=path, rewards=[0, 2], arrivals=arrivals)
    ward = StationNetwork(routing="series", stations=stations, routes=[route])
    found = lossnets.optimise(ward, method="functional-form", evaluator="exact")
    best = lossnets.optimise(ward, evaluator="exact")
    print(f"room for {room}")
    print(f"  Algorithm 2: {found.servers}, value {found.value:.2f}")
    print(f"  the planner: {best.servers}, value {best.value:.2f}")

# %% [markdown] tags=["answer"]
# With room to grow, the second station blocks few, and the two agree. With 10 servers it has little
# idle time left, so most of the extra customers that the first lets through are lost there.
# Algorithm 2 supposes that they get through as often as the average customer does, and buys servers
# at the first station that do not pay. Refitting corrects the height of each curve, but never
# this missing slope.
