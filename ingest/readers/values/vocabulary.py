"""The concepts that the words of a header stand for, in the languages that operators write in.

To teach the importer a language, add its words here, in lower case and without accents.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from .cells import fold

WORDS_BY_CONCEPT = {
    "start": """start out undock undocked strt unplug starts started starting begin began
        beginning from origin orig source src departure depart departed checkout unlock unlocked
        pickup rented borrow borrowed initial debut origine emprunt retrait prise sortie inicio
        inicial origen salida retiro desde desenganche desanclaje partida origem retirada inizio
        partenza prelievo von abfahrt beginn anfang ausleihe ausleih lahto alku fra fran avgang
        vertrek wynajmu 대여 출발 시작 借车 借車 貸出""",
    "end": """end docked plug ends ended ending stop stopped finish finished to until
        destination dest dst target arrival arrive arrived return returned checkin lock locked
        dropoff fin final arrivee retour restitution destino llegada arribo devolucion hasta
        enganche anclaje fim chegada devolucao fine arrivo destinazione riconsegna nach bis ende
        ziel ankunft ruckgabe paluu loppu til till slutt slut ankomst retur aankomst eind zwrotu
        반납 도착 종료 还车 還車 返却""",
    "rental": "rental rent hire lease",  # the ride, or else its start
    "trip": """trip trips ride journey booking trajet course voyage deplacement viaje recorrido
        trayecto viagem viaggio corsa fahrt buchung matka tur resa rit 이용""",
    "station": """station stations stn statn emplacement terminal kiosk hub dockingstation
        location place borne estacion cicloestacion estacio estacao stazione stationen asema
        aseman stasjon stacja standort 대여소 보관소 정류소 站 站点 場站 ポート""",
    "id": """id uid pk ids identifier identifiant identificador uuid key ref reference tunnus
        kennung 아이디""",
    "number": "number num no nr nro nbr numero nummer code codigo codice 번호 코드",
    "name": "name title label nom libelle nombre nome naam nimi namn navn nazwa 명 이름 명칭",
    "alternative": "short external legacy old former previous alias alt court corto ancien",
    "date": "date day tag jour fecha dia data datum dato paiva pvm since effective 일자 날짜 일",
    "time": """time times timestamp datetime ts dt hour clock heure horodatage temps hora
        horario tiempo ora orario zeit uhrzeit zeitpunkt aika tid tidspunkt tijd 일시 시각 시간
        时间 時間 日時""",
    "reported": """reported updated update last observed recorded snapshot measured captured
        read reading status fetched collected scraped actualisation maj releve
        actualizacion 기준""",
    "utc": "utc gmt",
    "hours": "h hr hrs hours heures horas stunden std",
    "duration": """duration elapsed use duree duracion duracao durata dauer kesto varighet
        varaktighet duur""",
    "drive": "travel drive driving road route",
    "distance": "distance dist length distancia distanza entfernung strecke etaisyys avstand 거리",
    "ms": "ms millis milliseconds msec",
    "seconds": "s sec secs second seconds secondes segundos sekunden sek 초",
    "minutes": "min mins minute minutes minutos minuti minuten 분",
    "km": "km kilometres kilometers kilometros kilometer",
    "metres": "m metres meters metros meter",
    "miles": "mi mile miles",
    "feet": "ft feet",
    "lat": "lat latitude latitud latitudine breitengrad breite leveysaste breddegrad 위도",
    "lon": "lon lng long longitude longitud longitudine langengrad lange lengdegrad 경도",
    "x": "x",
    "y": "y",
    "position": """position coordinates coords geolocation geometry geom geo point coordonnees
        geographiques coordenadas""",
    "capacity": """capacity cap max maximum size capacite capacidad capacidade capacita
        kapazitat kapasiteetti kapasiteet kapasitet kapacitet capaciteit 용량""",
    "docks": """dock docks dockcount docking rack racks stand stands slot slots spaces places
        bornes bornette bornettes ancrages emplacements attaches anclajes bases puestos plazas
        vagas stalli stellplatze paikat 거치 거치대 거치대수""",
    "bike": "bike bicycle cycle velo bici bicicleta fahrrad rad pyora sykkel cykel fiets 자전거",
    "bikes": """bikes bicycles cycles vehicles stock inventory velos bicis bicicletas biciclette
        fahrrader rader pyorat sykler cyklar fietsen 자전거수""",
    "available": """available avail availabilities free empty disponible disponibles dispo
        libre libres disponiveis disponibili frei freie verfugbar verfugbare ledige vapaat""",
    "count": "count qty qnty quantity nb n total cantidad anzahl antall maara 수 대수",
    "state": """state open active operative operational enabled usable etat estado stato zustand
        condition 상태""",
    "renting": "renting",
    "closed": "closed inactive offline ferme fermee cerrada geschlossen",
    "returning": "returning",
    "installed": "installed fonctionnement",
    "carrier": """carrier truck van lorry trailer camion camionnette vehicule camioneta
        furgoneta vehiculo caminhao veiculo furgone veicolo lkw fahrzeug transporter voertuig
        fordon ajoneuvo sprinter 트럭 차량""",
    "vehicle": "vehicle",  # a bike in GBFS, a truck in a fleet list
    "depot": "depot base home garage yard deposito cochera betriebshof depa varikko 차고지",
    "load": "load onboard board charge chargement carga ladung",
    "shift": """shift shifts schedule roster work working duty service poste quart horaire horaires
        turno jornada schicht arbeitszeit dienst werktijd arbetstid arbeidstid vuoro 근무""",
    "break": """break breaks lunch meal rest pause pauses dejeuner repas descanso pausa comida
        almuerzo intervalo almoco pranzo pausen pauze rast tauko 휴식 휴게""",
    "weekdays": """weekday weekdays days jours dias giorni tage wochentage arbeitstage dagen dagar
        dager 요일""",
    "off": "off repos libranza conges 휴무",
    "battery": """battery batteries batterie baterias bateria akku akkus batterien accu accus
        배터리""",
    "electric": """electric electrical ebike ebikes pedelec pedelecs electrique electriques vae
        electrica electricas elettriche 전기""",
    "classic": """classic mechanical regular standard conventional normal mecanique mecaniques
        mecanica mecanicas 일반""",
    "disabled": """disabled broken unavailable damaged defective faulty panne casse casses
        defectueux averiada averiadas rota rotas defekt defekte kaputt guasta guaste kapot defect
        고장""",
    "flat": "flat dead depleted",
    "low": "low",
    "kind": "kind",
    "rule": "rule regle regla regel regola regra 규칙",
    "radius": "radius rayon radio raggio raio 반경",
    "neighbours": "neighbours neighbors voisins voisines vecinos vecinas nachbarn",
    "allowed": """allowed allowance permitted grace tolerance threshold autorisees tolerees
        permitidos tolerancia erlaubt erlaubte 허용""",
    "cost": "cost penalty penalite amende multa penalizacion strafe 벌금",
    "percent": "percent percentage pct",
    "group": "group cluster groupe grupo",
    # Words that mark a column as none of ours, however well its other words fit.
    "other": """user member customer rider client usuario usager utilisateur nutzer birth gender
        age zip postcode postal email phone address adresse direccion description descr type
        category model plan priority temperature stopover stopovers region district city
        arrondissement area install installation online removal created modified object fid gis
        row index 연번 kg lbs tonnes kwh ttl moved list""",
    "": """a at of the in on is de du des d l la le les el del en et and und der da do di local
        details logical epoch unix iso wgs deg degrees decimal value ciclo week hh mm ss dd yyyy
        travailles""",
}
PHRASES = {
    "terminalname": ("station", "number"),
    "shortname": ("alternative", "id"),
    "dayofweek": ("weekdays",),
    "biketype": ("other", "biketype"),
    "stationsnamn": ("station", "name"),
    "inputid": ("start", "id"),
    "nuid": ("alternative", "id"),
    "edock": ("electric", "docks"),
    "edocks": ("electric", "docks"),
    "types": (),
    "duedate": ("reported", "date"),
    "fahrzeit": ("duration",),
    "이용시간": ("duration",),
    "stationsname": ("station", "name"),
    "stationsnummer": ("station", "number"),
}
SIGNS = str.maketrans({"#": " number ", "°": "o ", "º": "o ", "%": " percent "})
TIME_LIMITS = {"early": "start", "earliest": "start", "late": "end", "latest": "end"}
STATE_CONCEPTS = {"state", "reported", "station", "trip", "carrier", "vehicle"}
FREE = ("free", "empty", "libre", "libres", "frei")
OTHER_VEHICLES = re.compile(r"scooter|moped|trottinette|patinete|roller|\bcars?\b")
WORKING_HOURS = re.compile(
    r"(?<![a-z])(tw|(time[\W_]?)?windows?|availability|available(?=[\W_]*(from|to|until|time)\b))"
    r"(?![a-z])"
)
CONCEPTS_BY_WORD = {
    word: (concept,) if concept else ()
    for concept, words in WORDS_BY_CONCEPT.items()
    for word in words.split()
} | PHRASES


class Heading(NamedTuple):
    concepts: frozenset[str]
    unknown_words: int
    is_state: bool = False  # "status" is also a word of times, as in "status time"


@lru_cache(maxsize=10_000)
def parse_heading(heading: str) -> Heading:
    """A heading's concepts, the same for `Start Station ID` and `STARTSTATIONID`."""
    text = fold(heading[:200].translate(SIGNS))
    text = re.sub(r"\b(check|pick|drop)[\W_](out|in|up|off)(?![a-z])", r"\1\2", text)
    text = re.sub(r"(terminal|short)[\W_]+name", r"\1name", text)
    text = re.sub(r"day[\W_]of[\W_]week", "dayofweek", text)
    text = re.sub(r"(?<![a-z])(in|en)[\W_]?servic(e|io)", "active", text)
    text = re.sub(r"(out[\W_]of|hors|not[\W_]in)[\W_]service|not[\W_]active", "closed", text)
    text = re.sub(r"(?<![a-z])e[\W_](?=bike|dock)", "e", text)
    text = re.sub(r"^(bike|vehicle|rideable)[\W_]?type([\W_]?id)?$", "biketype", text)
    text = re.sub(r"^retour\b.* possible$", "returning", text)
    text = re.sub(r"^(station[ _]?[a1]|o(?=_id))(?![a-z\d])", "start station", text)
    text = re.sub(r"^(station[ _]?[b2]|d(?=_id))(?![a-z\d])", "end station", text)
    text = re.sub(r"needs?[\W_]?repair|out[\W_]of[\W_]order", "broken", text)
    text = re.sub(r"^soc(?![a-z])|state[\W_]of[\W_]charge|current[\W_]fuel", "battery", text)
    text = re.sub(r"(battery|charge)[\W_]?(level|out[\W_]of)", r"\1", text)
    text = WORKING_HOURS.sub("shift ", text)
    tokens = re.findall(r"[^\W\d_]+", text)
    words = [_concepts_in(token) for token in tokens]
    concepts = {concept for found, _ in words for concept in found}
    concepts = _in_context(concepts, tokens)
    is_state = ("status" in text or "state" in concepts) and concepts <= STATE_CONCEPTS
    return Heading(frozenset(concepts), sum(unknown for _, unknown in words), is_state)


def _in_context(concepts: set[str], tokens: list[str]) -> set[str]:
    """Settle the words whose sense depends on their neighbours."""
    if len(tokens) == 1 and tokens[0] in FREE:
        concepts = concepts | {"docks"}
    # A number in French, a name in Spanish.
    if "nombre" in tokens and concepts & {"docks", "bikes", "electric", "classic"}:
        concepts = concepts - {"name"} | {"count"}
    if concepts - {"y", "station", "position"}:  # Spanish for "and"
        concepts = concepts - {"y"}
    if "in" in tokens and concepts and concepts <= {"station", "id", "name", "date", "time"}:
        concepts = concepts | {"end"}  # the opposite of "out"
    if concepts & {"shift", "break"} or len(tokens) == 1:
        concepts = concepts | {TIME_LIMITS[token] for token in tokens if token in TIME_LIMITS}
    if "weekdays" in concepts and not {"per", "par", "por", "pro"}.isdisjoint(tokens):
        concepts = concepts | {"count"}  # days per week
    if "break" in concepts and not {"after", "every"}.isdisjoint(tokens):
        concepts = concepts | {"other"}  # neither its time of day nor its length
    if "fine" in tokens and (concepts & {"minutes", "hours"} or "per" in tokens):
        concepts = concepts - {"end"} | {"cost"}  # "end" in Italian
    if "rental" in concepts:
        is_start = concepts & {"station", "date", "time"} and not concepts & {"end", "duration"}
        concepts = concepts - {"rental"} | {"start" if is_start else "trip"}
    return concepts


def _concepts_in(token: str) -> tuple[tuple[str, ...], bool]:
    """The concepts in a run of letters, and whether part of it is no known word."""
    if token in CONCEPTS_BY_WORD:
        return CONCEPTS_BY_WORD[token], False
    words, unknown = _split(token), False
    for cut in range(1, len(token) - 5):  # such as the "dp" of "dpcapacity"
        if words is None:
            words, unknown = _split(token[cut:]) or _split(token[:-cut]), True
    concepts = tuple(concept for word in words or () for concept in CONCEPTS_BY_WORD[word])
    return concepts, unknown or words is None


@lru_cache(maxsize=100_000)
def _split(letters: str) -> tuple[str, ...] | None:
    """The fewest known words that spell the letters, if any do."""
    if not letters:
        return ()
    shortest = 2 if letters.isascii() else 1
    splits = [
        (letters[:length], *rest)
        for length in range(min(len(letters), 16), shortest - 1, -1)
        if letters[:length] in CONCEPTS_BY_WORD and (rest := _split(letters[length:])) is not None
    ]
    return min(splits, key=len, default=None)
