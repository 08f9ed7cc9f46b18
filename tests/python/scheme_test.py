"""Printed schemes against the papers and against runs, and the programs and LaTeX of `scheme`."""

import re
import runpy
import subprocess
from pathlib import Path

import epistep
import numpy as np
import pytest
import sympy

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.filterwarnings("ignore:phi / h is")


def formula(text):
    """With next(S) as the symbol next_S, and so on."""
    text = text.replace("phi()", "phi").replace("step()", "h").replace("^", "**")
    text = re.sub(r"\b(next|predicted|stage\d|k\d)\((\w+)\)", r"\1_\2", text)
    names = {name: sympy.Symbol(name) for name in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)}
    return sympy.sympify(text, names | {"lag": sympy.Function("lag")}, rational=True)


def residuals(scheme, titles):
    return [
        formula(left) - formula(right)
        for title, equations in scheme.recurrence
        if title in titles
        for left, right in equations.items()
    ]


def solves(recurrence, equations):
    """Whether each equation vanishes, as a rational function, at the paper's values."""
    values = {sympy.Symbol(name): formula(value) for name, value in recurrence.items()}
    for each in equations:
        # Last to first, and cancelled each time, which keeps the formulas short.
        rest = each
        for name, value in reversed(values.items()):
            rest = sympy.factor(sympy.together(rest.subs(name, value))).as_numer_denom()[0]
        if rest != 0:
            return False
    return len(equations) >= 2


def test_arenas_9_and_10():
    scheme = epistep.load("whooping-cough").scheme(method="nsfd-pc", damping=2000)
    paper = {
        "R": "1 - S - I",
        "predicted_S": "(S + phi * mu) / (1 + phi * mu + phi * beta * I)",
        "predicted_I": "I * (1 + phi * beta * predicted_S) / (1 + phi * (mu + nu))",
        "predicted_R": "1 - predicted_S - predicted_I",
        "next_S": "(S + phi * mu + 2000 * predicted_S) / (2001 + phi * (mu + beta * predicted_I))",
        "next_I": "(I + phi * beta * next_S * predicted_I) / (1 + phi * (mu + nu))",
        "next_R": "1 - next_S - next_I",
    }
    assert solves(paper, residuals(scheme, {"Predictor", "Corrector", "Solved"}))


def test_farooqi_8_and_10():
    scheme = epistep.load("measles").scheme(method="nsfd-pc", damping=2, phi="exp:1")
    predictor = {
        "R": "N - S - E - I",
        "predicted_S": "(S + mu * phi * N) / (1 + phi * (mu + beta * I))",
        "predicted_E": "(E + phi * beta * predicted_S * I) / (1 + phi * (mu + sigma))",
        "predicted_I": "(I + phi * sigma * predicted_E) / (1 + phi * (mu + gamma))",
        "predicted_R": "N - predicted_S - predicted_E - predicted_I",
    }
    corrector = {
        "R": "N - S - E - I",
        "next_S": "(S + mu * phi * N + 2 * predicted_S) / (3 + phi * (mu + beta * predicted_I))",
        "next_E": "(E + phi * beta * next_S * predicted_I) / (1 + phi * (mu + sigma))",
        "next_I": "(I + phi * sigma * next_E) / (1 + phi * (mu + gamma))",
        "next_R": "N - next_S - next_E - next_I",
    }
    assert solves(predictor, residuals(scheme, {"Predictor"}))
    assert solves(corrector, residuals(scheme, {"Corrector"}))
    assert formula(dict(scheme.recurrence)["where"]["phi()"]) == formula("1 - exp(-h)")


def test_ali_4_5_and_4_6():
    solved = dict(epistep.load("delayed-sir").scheme(method="nsfd-sequential").recurrence)["Solved"]
    paper = {
        "next(S)": "(S + phi * (A + sigma * I)) / (1 + phi * (mu + beta * I))",
        "next(I)": "(I + phi * lag(beta * next_S * I, tau) * exp(-mu * tau))"
        " / (1 + phi * (mu + sigma + gamma))",
    }
    for name, value in paper.items():
        assert sympy.simplify(formula(solved[name]) - formula(value)) == 0


def right_sides(scheme):
    return sympy.Matrix([formula(right) for right in scheme.recurrence[0][1].values()])


@pytest.mark.parametrize(("theta", "hat"), [(0, 1), (1, 1), (0, 0), (0.5, 0.5), (0.25, 0.75)])
def test_anguelov_57(theta, hat):
    scheme = epistep.load("mseir").scheme(method="nsfd-theta", theta=theta, theta_hat=hat)
    m, e, i, r = (formula(f"{theta} * next_{x} + (1 - {theta}) * {x}") for x in "meir")
    infection = formula(f"beta * ({hat} * next_s * i + (1 - {hat}) * s * next_i)")
    delta, epsilon, gamma, d = map(formula, ["delta", "epsilon", "gamma", "d + q"])
    paper = [
        d * (e + i + r) - delta * m,
        delta * m - infection,
        infection - (epsilon + d) * e,
        epsilon * e - (gamma + d) * i,
        gamma * i - d * r,
    ]
    assert (right_sides(scheme) - sympy.Matrix(paper)).expand().is_zero_matrix


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_gonzalez_parra_12_to_18(number):
    beta, mu, nu = map(formula, ["beta", "mu", "nu"])
    now, then = (sympy.Matrix([formula(at + x) for x in "SIR"]) for at in ("", "next_"))
    a = sympy.Matrix([[0, -beta, 0], [beta, 0, 0], [0, 0, 0]])
    b = sympy.Matrix([[-mu, 0, 0], [0, -mu - nu, 0], [0, nu, -mu]])
    paper = (
        sympy.diag(*now) * a * (then if number > 2 else now)
        + b * (then if number % 2 == 0 else now)
        + sympy.Matrix([mu, 0, 0])
    )
    scheme = epistep.load("whooping-cough").scheme(method=f"matrix-{number}")
    assert (right_sides(scheme) - paper).expand().is_zero_matrix


SIRS = """
time 0 to 10
parameter beta = 3
parameter lambda = 0.7
parameter end = 0.2
compartment S = 0.6
compartment I = 0.3
compartment c = 0.1
S' = 0.1 - beta * S * I + end * c - 0.05 * S
I' = beta * S * I - (lambda + 0.1) * I
c' = lambda * I - (end + 0.15) * c
scheme: (next(S) - S) / phi() = next(0.1 - beta * S * I + end * c - 0.05 * S)
scheme: (next(I) - I) / phi() = next(beta * S * I - (lambda + 0.1) * I)
scheme: (next(c) - c) / phi() = next(lambda * I - (end + 0.15) * c)
"""
PRINTED = "nsfd nsfd-sequential nsfd-pc nsfd-theta matrix-2 mprk22 mprk43 euler heun rk4 dopri5"


def first_state(model):
    return [float(model.run(until=1)[name][0]) for name in model.states]


def last_state(model, method, h, steps, parameters=None):
    run = model.run(parameters=parameters, method=method, step=h, until=steps * h, every=steps * h)
    return [run[name][-1] for name in model.states]


@pytest.mark.parametrize("method", PRINTED.split())
def test_the_printed_equations_give_the_step_of_a_run(method):
    model = epistep.parse(SIRS.replace("lambda", "g"))
    scheme = model.scheme(method=method)
    values = model.parameters | dict(zip(model.states, first_state(model), strict=True))
    known = {sympy.Symbol(name): value for name, value in (values | {"h": 0.4}).items()}
    for name, value in dict(scheme.recurrence).get("where", {}).items():
        known[formula(name)] = formula(value).subs(known)
    for title in dict(scheme.recurrence):
        equations = [each.subs(known) for each in residuals(scheme, {title})]
        unknowns = list(set().union(*(each.free_symbols for each in equations)))
        if title == "Solved" or not unknowns:
            continue
        solution = sympy.nsolve(equations, unknowns, [0.3] * len(unknowns))
        known |= zip(unknowns, map(float, solution), strict=True)
    printed = [known[sympy.Symbol(f"next_{name}")] for name in model.states]
    np.testing.assert_allclose(printed, last_state(model, method, 0.4, 1), rtol=1e-10)
    for each in residuals(scheme, {"Solved"}):
        assert abs(each.subs(known)) < 1e-10


def output_of(*words):
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def in_python(scheme, x, h):
    scheme.write("python", "scheme.py")
    step = runpy.run_path("scheme.py")["step"]
    for n in range(10):
        x = step(x, n * h, h, beta=0.9)
    return x


def in_r(scheme, x, h):
    loop = f"for (n in 0:9) x <- step(x, n * {h}, {h}, beta = 0.9)"
    Path("scheme.R").write_text(
        f"{scheme.write('r')}\nx <- c({', '.join(map(str, x))})\n{loop}\ncat(sprintf('%.17g', x))"
    )
    return [float(each) for each in output_of("Rscript", "scheme.R").split()]


def in_c(scheme, x, h):
    Path("scheme.c").write_text(f"""{scheme.write("c")}
        #include <stdio.h>
        int main(void) {{
            double x[] = {{{", ".join(map(str, x))}}};
            struct parameters p = default_parameters();
            p.beta = 0.9;
            for (int n = 0; n < 10; ++n) step(x, n * {h}, {h}, &p);
            for (int i = 0; i < {len(x)}; ++i) printf("%.17g ", x[i]);
        }}""")
    output_of("cc", "-std=c99", "-Wall", "-Werror", "scheme.c", "-o", "scheme", "-lm")
    return [float(each) for each in output_of("./scheme").split()]


STRATIFIED = """
index age = young, old
parameter beta = 1
parameter C[a in age, b in age] = if(a == b, 3, 1)
compartment S[age] = 0.5, 0.4
compartment I[age] = 0.1, 0
let force[a in age] = beta * (1 + 0.3 * cos(t)) * sum(b in age, C[a, b] * I[b])
S -> I @ force * S
I -> S @ 0.5 * I
S[young] -> S[old] @ 0.2
"""


@pytest.mark.parametrize("language", [in_python, in_r, in_c])
@pytest.mark.parametrize(
    ("text", "method"),
    [(SIRS, method) for method in ["own", "nsfd-theta", "rk4", "rodas5p"]]
    + [(STRATIFIED, method) for method in ["nsfd", "nsfd-pc", "mprk43", "mpdec"]],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_program_matches_the_engine(language, text, method, installed):
    if language is in_r:
        installed("Rscript")
    model = epistep.parse(text)
    found = language(model.scheme(method=method), first_state(model), 1.5)
    expected = last_state(model, method, 1.5, 10, {"beta": 0.9})
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-90)


def test_the_latex_compiles(installed):
    installed("pdflatex")
    odd = epistep.parse(STRATIFIED.replace("young", '"0-4 & 5%"').replace("beta", "β_x"))
    arenas = epistep.load(ROOT / "examples/schemes/arenas.epi")
    documents = [arenas.scheme().write("latex"), odd.check().latex()]
    documents += [odd.scheme(method=each).write("latex") for each in ["mpdec", "rk4", "mprk43"]]
    for name in epistep.models():
        model = epistep.load(name)
        documents += [model.scheme().write("latex"), model.check().latex()]
    head = documents[0].partition("\\begin{document}")[0]
    bodies = (
        each.partition("\\begin{document}")[2].partition("\\end{document}")[0] for each in documents
    )
    Path("all.tex").write_text(f"{head}\\begin{{document}}{''.join(bodies)}\\end{{document}}")
    log = output_of("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex")
    assert "Overfull \\hbox" not in log


def test_the_flags_of_a_counterexample_show_the_fault(command):
    line = "whooping-cough --method nsfd-pc --damping 2000 --set beta=370"
    flags = re.search(r"try (.*)", command(f"scheme {line}"))[1]
    step = re.search(r"--step (\S+)", flags)[1]
    last = command(f"run whooping-cough {flags} --until {step}").splitlines()[-1]
    assert min(map(float, last.split(","))) < 0
