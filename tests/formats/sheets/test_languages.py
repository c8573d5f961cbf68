import pytest
from reading import START, dues, errors, lengths, said

from changeover.core.problems.parts.shifts import DAY
from changeover.formats.sheets import vocabulary
from changeover.formats.sheets.tables.matching import candidates
from changeover.formats.sheets.tables.schemas import PLAN, TABLES

ROWS = "\n7;10;Saw;oak;1,5;03/04/2027\n7;20;Mill;oak;2;03/04/2027\n"
PLANTS = {
    "en": ("jobs", "job;step;machine;family;duration (h);due", "Total", "shifts", "day;start;end\nMon-Thu, Sat"),
    "de": (
        "Aufträge",
        "Auftrags-Nr.;Vorgang;Arbeitsplatz;Artikel;Dauer in Stunden;Liefertermin",
        "Summe",
        "Schichten",
        "Tag;Beginn;Ende\nMo bis Do und Sa",
    ),
    "fr": (
        "Commandes",
        "N° OF;Étape;Poste de charge;Famille;Durée (heures);Date de livraison",
        "Total général",
        "Horaires",
        "Jours;Début;Fin\ndu lundi au jeudi, sam.",
    ),
    "es": (
        "Pedidos",
        "Nº de pedido;Operación;Máquina;Producto;Duración (horas);Fecha de entrega",
        "Suma",
        "Turnos",
        "Días;Inicio;Fin\nlunes a jueves y sábado",
    ),
    "it": (
        "Ordini",
        "Commessa;Fase;Macchina;Famiglia;Durata (ore);Data di consegna",
        "Totale",
        "Turni",
        "Giorno;Inizio;Fine\nLun-Gio, Sab",
    ),
    "pt": (
        "Ordens",
        "Ordem de produção;Operação;Máquina;Família;Duração (horas);Prazo",
        "Total geral",
        "Turnos",
        "Dia;Início;Fim\nsegunda-feira a quinta-feira e sábado",
    ),
    "nl": (
        "Opdrachten",
        "Ordernummer;Bewerking;Werkplek;Productgroep;Duur (uur);Leverdatum",
        "Totaal",
        "Ploegen",
        "Dag;Van;Tot\nma t/m do, za",
    ),
}


def plant(read, language, **settings):
    jobs, header, total, shifts, days = PLANTS[language]
    return read(**{jobs: f"{header}{ROWS}{total};;;;3,5;", shifts: f"{days};6:00;14:00"}, settings=START | settings)


@pytest.mark.parametrize("language", list(PLANTS)[1:])
def test_a_plant_in_another_language(read, language):
    problem = plant(read, language)
    assert problem == plant(read, "en", date_order="dmy")
    assert "day first, as the headers' language has it" in said(problem)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("Mo, Di, Mi, Do", [0, 1, 2, 3]),
        ("sa, di, lu", [0, 5, 6]),
        ("ma-wo", [0, 1, 2]),
        ("ma-me", [1, 2]),
        ("Fri-Mon", [0, 4, 5, 6]),
        ("täglich", [*range(7)]),
    ],
)
def test_all_of_a_tables_days_tell_their_language(read, cell, days):
    problem = read(jobs="job,hours\nA,1", shifts=f'day,start,end\n"{cell}",6h,14h30', settings=START)
    assert problem.shifts.weeks["M1"] == tuple((day * DAY + 6 * 3600, day * DAY + 52200) for day in days)


def test_a_day_that_differs_by_language(read):
    assert "tuesday or sunday" in errors(read, jobs="job,hours\nA,1", shifts="day,start,end\nDi,6,14", settings=START)
    assert (
        read(jobs="job,hours\nA,1", shifts="Tag,von,bis\nDi,6,14", settings=START).shifts.weeks["M1"][0][0] // DAY == 1
    )


@pytest.mark.parametrize(
    "cell", ["2. März 2027", "Di., 2. Mrz. 2027", "2 mars 2027", "2 de marzo de 2027", "2 maart 2027"]
)
def test_months(read, cell):
    assert dues(read(f'job,hours,due\nA,1,"{cell}"', settings=START)) == [42 * 60]


@pytest.mark.parametrize("cell", ["1 Std 30 Min", "1,5 heures", "90 minutos", "1h30", "1,5 uur", "1 ora 30 minuti"])
def test_units_in_cells(read, cell):
    assert lengths(read(f"job;duration\nA;{cell}")) == [90]


def test_a_thousand_in_another_language_is_not_guessed(read):
    assert "setting decimal" in errors(read, "Auftrag,Menge,Stück/h\nA,1.000,500")


@pytest.mark.parametrize("layout", [*TABLES.values(), PLAN], ids=lambda layout: layout.name)
def test_each_word_finds_its_own_column(layout):
    for name, column in layout.columns.items():
        if not column.meanings:  # Progress is looked for among the columns that these leave.
            continue
        listed = (
            text
            for meaning in column.meanings.split()
            for text in vocabulary._WORDS["columns"].get(meaning, {}).values()
        )
        headers = {name, *(word.strip(" \n#") for text in listed for word in text.split(","))} - {"days"}
        assert {header for header in headers if list(candidates(layout, [header])) != [name]} == set()
