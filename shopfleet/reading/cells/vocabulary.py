"""The known headers for each field. Case, spaces and punctuation are ignored when headers are compared.

Never add a name to `COMMON`. Its names take priority, so a new one could change how an existing file is read.
"""

Names = dict[str, list[str]]

_TIME = ("hours", "hrs", "h", "duration", "time", "processing time", "minutes", "stunden", "dauer", "часы")
_ORDERS = ("order", "job", "work order", "wo")


def _timed(*kinds: str) -> list[str]:
    return [name for kind in kinds for time in _TIME for name in (f"{kind} {time}", f"{time} {kind}")]


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",")]


COMMON: Names = {
    "id": [
        *(f"{what} {mark}" for what in _ORDERS for mark in ("", "id", "no", "nr", "number")),
        *_split("production order, auftrag, auftragsnummer, заказ, номер заказа"),
    ],
    "min_hours": [
        *_timed("min", "minimum", "low", "мин"),
        *_split("min, minimum, low, lower bound, best case, optimistic"),
    ],
    "max_hours": [
        *_timed("max", "maximum", "high", "макс"),
        *_split("max, maximum, high, upper bound, worst case, pessimistic"),
    ],
    "expected_hours": [*_timed("expected", "likely", "typical"), "expected", "most likely"],
    "actual_hours": [*_timed("actual", "real", "logged"), "actual"],
    "hours": [
        *(name for name in _TIME if name not in ("time", "h")),
        *_timed("estimated", "est", "planned", "standard"),
        *_split("run time, work hours, длительность"),
    ],
    "weight": _split("cost per hour, delay cost, holding cost, waiting cost, penalty per hour, вес"),
    "revenue": _split("sales, sales value, order value, net value, turnover, price, umsatz, выручка"),
    "release": _split("release date, released, released on, available from, earliest start, freigabe, дата запуска"),
    "due": _split("due date, due on, due by, deadline, delivery date, promised date, liefertermin, срок"),
    "factories": _split("factory, plant, plants, allowed factories, eligible factories, werk, завод"),
    "step": _split("step no, step number, operation no, operation number, op no, op seq, vorgang, шаг"),
    "machine": _split("work center, work centre, workstation, resource, maschine, станок"),
    "late_cost": _split("late cost per day, late penalty, lateness cost, late fee, penalty per day, verzugsstrafe"),
    "wait_hours": [*_timed("wait", "curing", "cure", "drying"), *_split("wait, wait after, liegezeit")],
    "operations": [],
}

FALLBACK: Names = {
    "id": _split(
        "aufnr, manufacturing order, production id, production order no, production order number, production order id, "
        "prod order, prod order no, process order, shop order, mo, mo number, mo no, fertigungsauftrag, auftrags nr, "
        "ordre de fabrication, orden de producción, orden de fabricación, orden, ordre, ordine, ordem, pedido, "
        "commande, zlecenie, производственный заказ, 订单号, 工单号, 订单编号, 工单, order ref, order name, order "
        "code, work order name, job name, job code, 订单id, 订单, reference, referenz, référence, referencia, task id, "
        "task, task name, name"
    ),
    "step": _split(
        "vornr, operation activity, oper act, activity, sequence id, operation sequence, operation seq, op sequence, "
        "sequence, sequence no, sequence number, sequence num, seq, seq no, step id, operation id, op id, operation "
        "index, op num, operation, op, vorgangsnummer, arbeitsgang, operación, opération, операция, номер операции, "
        "工序号, 工序"
    ),
    "machine": _split(
        "arbpl, arbeitsplatz, oper work center, workstation type, work ctr, workcenter id, work centre id, work "
        "center name, work center code, work center no, workstation id, machine id, machine name, machine no, machine "
        "number, machine code, machines, required machine, resource id, resource name, resources, poste de travail, "
        "poste de charge, poste charge, centro de trabalho, centro trabalho, centro de trabajo, máquina, macchina, "
        "maszyna, рабочий центр, оборудование, 设备, 机器, 工作中心"
    ),
    "due": _split(
        "gltrp, basic finish date, basic fin date, basic finish, eckendtermin, eckende, date deadline, "
        "expected delivery date, due time, due at, fälligkeitsdatum, fälligkeit, lieferdatum, date d'échéance, "
        "échéance, date de livraison, fecha de entrega, fecha límite, data de entrega, data prometida, data-base fim, "
        "prazo, 交货日期, scadenza, срок сдачи, 交期, 交货期"
    ),
    "factories": _split("werks, production plant"),
}
"""These names are used only for a field that no common name matches. They are listed in order of preference."""

AUXILIARY: Names = {
    "quantity": _split(
        "quantity, qty, order quantity, order qty, quantity to produce, qty to produce, product qty, "
        "qty to manufacture, original production quantity, qty production, for quantity, operation quantity, target "
        "quantity, target qty, total order quantity, total quantity, planned quantity, planned qty, production "
        "quantity, quantity ordered, qty ordered, ordered quantity, required quantity, job quantity, job qty, gamng, "
        "mgvrg, auftragsmenge, vorgangsmenge, gesamtmenge, sollmenge, menge, stückzahl, anzahl, pieces, pcs, lot "
        "size, batch size, losgröße, quantité, qté, qté à fabriquer, cantidad, quantidade, quantità, ilość, "
        "количество, кол-во, 数量"
    ),
    "base_quantity": _split("base quantity, base qty, bmsch, basismenge"),
    "remaining_quantity": _split(
        "remaining quantity, remaining qty, quantity remaining, qty remaining, open quantity, open qty, pending qty, "
        "quantity left, qty left, outstanding quantity, quantity to be produced, restmenge, offene menge, qté "
        "restante, quantité restante, остаток"
    ),
    "done_quantity": [],
    "setup_hours": _split("setup, rüstzeit, rüsten, ruestzeit, наладка, тпз, préparation, preparación, 准备时间"),
    "teardown_hours": [],
    "minutes": [],
    "mode_hours": [],
    "pieces_per_hour": _split(
        "pieces per hour, pcs per hour, pcs/h, pcs/hr, units per hour, units/h, units/hr, parts per hour, parts/hr, "
        "stück pro stunde, stk/h, шт/ч"
    ),
    "remaining_hours": _split("remaining work, restaufwand, restzeit, restdauer, reststunden"),
    "done_hours": [],
    "percent_done": [],
    "time_unit": [],
    "factory_speed": [],
    "unit_price": _split(
        "unit price, price per unit, price per piece, price each, price unit, price/pc, unit sales price, stückpreis, "
        "einzelpreis, preis pro stück, prix unitaire, precio unitario, preço unitário, цена за единицу, цена за шт, "
        "单价"
    ),
    "status": _split(
        "status, state, system status, order status, job status, work order status, wo status, production status, "
        "operation status, sttxt, systemstatus, auftragsstatus, zustand, statut, état, estado, stato, статус, "
        "состояние, 状态, done, completed, complete, finished, closed, erledigt, fertig, cancelled, canceled, storniert"
    ),
    "actual_start": _split(
        "actual start date, actual start time, started on, started at, isdd, iststart, istbeginn, début réel, "
        "inicio real, 实际开始时间"
    ),
    "actual_finish": _split(
        "actual finish date, actual finish time, actual end, actual end date, actual end time, finished on, finished "
        "at, completed on, completed at, iedd, istende, fin réelle, fin real, fim real, 实际完成时间"
    ),
    "booked": [],
    "product": _split(
        "product, product id, product code, product no, item code, item no, item number, item id, item, "
        "item to manufacture, production item, material, material number, matnr, part, part no, part number, part id, "
        "plnbez, final product, bill of material, bom id, sku, variant id, product name, artikel, artikelnummer, "
        "materialnummer, produkt, article, produit, producto, artículo, изделие, продукт, артикул, деталь, 产品, 物料"
    ),
    "predecessor": _split(
        "predecessor, predecessors, predecessor id, depends on, dependency, dependencies, blocked by, precedence, "
        "successor, successors, prerequisite, prerequisites, parent order, vorgänger, nachfolger, prédécesseurs, "
        "predecesoras, предшественники"
    ),
}
"""Auxiliary columns help to compute the fields of an order, and are also kept as labels.

A field with no names here is matched only by its own name, or by the option `columns`.
"""

REQUIREMENTS: Names = {
    "skill": _split("skill, required skill, skill required, qualification, qualifikation"),
    "tool": _split(
        "tool, tool id, tool no, tool number, required tool, fixture, fixture id, fixture no, fixture number, jig, "
        "vorrichtung, werkzeug"
    ),
    "attended_hours": _split("attended hours, attended time, attended minutes, attended hrs, attended min, attended"),
}
"""These columns say which people and tools a step needs. They stay labels, and are listed in order of preference."""

FIELDS = (*COMMON, *AUXILIARY, *REQUIREMENTS)
DURATIONS = ("min_hours", "max_hours", "expected_hours", "actual_hours", "hours")
FIXED_TIMES = ("setup_hours", "teardown_hours")
"""These times are added once, however many pieces there are."""
TIMES = (*DURATIONS, *FIXED_TIMES, "minutes", "mode_hours", "remaining_hours", "done_hours", "wait_hours")

KNOWN_DURATIONS: Names = {
    "hours": _split(
        "duration per, bearbeitungszeit, laufzeit, fertigungszeit, vorgabezeit, planzeit, arbeitszeit, maschinenzeit, "
        "sollzeit, gesamtzeit, bearbeitungsdauer, bearbeiten, aufwand, stückzeit, taktzeit, zykluszeit, трудоемкость, "
        "трудоёмкость, тшт, 加工时间, 标准加工时间, 工时, 标准工时, work, effort, runtime"
    ),
    "actual_hours": _split("total time in mins, actual work, istzeit, istdauer"),
}
"""These names of durations are known in addition to those that are composed of the words below."""

TIME_WORDS = "time times duration hours hour hrs minutes mins seconds secs runtime dauer zeit stunden minuten durée "
TIME_WORDS += "temps heures tiempo duración horas minutos tempo duração durata ore czas время длительность часы минуты"
TIME_WORDS += " minute sati godziny minuti uren tijd saat süre süresi"
PLAIN_WORDS = "processing process proc run running operation op operating work working production machining machine "
PLAIN_WORDS += "task job planned plan estimated estimate est standard std total required in of cycle manufacturing "
PLAIN_WORDS += "labor labour net nominal manual default geplante de di du d proceso procesamiento processamento "
PLAIN_WORDS += "operación opération traitement fabrication lavorazione ciclo estimado prévue обработки выполнения en em"
PLAIN_WORDS += " planejadas previstas estimadas planificadas previsto théorique needed bearbeiten"
KIND_WORDS = {
    "setup_hours": "setup preparation réglage preparación наладки",
    "remaining_hours": "remaining left outstanding restant restante restantes",
    "actual_hours": "actual real logged spent réelle reales realizadas факт фактическое",
    "max_hours": "max maximum",
    "expected_hours": "expected likely typical mean average avg",
    "min_hours": "minimum min",
}
"""A header that is composed of words about time names the first field here whose words it contains."""

MACHINE_WORDS = "machine machines workcenter workcentre center centre station stations workstation resource resources"
CHOICE_WORDS = "eligible capable allowed alternative alternatives possible compatible candidate"
TOTAL_WORDS = "total gesamtzeit"
ID_WORDS = "id ids no nr num number code name"
DEPENDENCY_WORDS = "predecessor predecessors successor successors depends dependency dependencies"
