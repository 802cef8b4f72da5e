"""The Python names that keep their import paths and arguments; docs/code.md lists them."""


def _within(module, names):
    return [f"{module}.{name}" for name in names.split()]


PYTHON_NAMES = [
    "drrp_site.settings",
    "drrp_site.wsgi.application",
    # Services
    "ingest.importing.import_files",
    *_within("planning.services", "nightly.plan_day replanning.replan backtest.backtest"),
    *_within("planning.services", "reports.record_report documents.plan_document"),
    "stations.readings.readings_of",
    # The engine
    *_within("planning.engine.problem", "Problem Truck Rules"),
    *_within("planning.engine.plan", "Plan Stop Solution"),
    *_within("planning.engine", "network.Network budget.Budget methods.solve simulator.simulate"),
    *_within("planning.engine", "city.generate_city compiled.kernel auto.compile_kernels"),
    # The types that the engine's arguments need
    *_within(
        "planning.engine", "clock.ServiceDay demand.Demand demand.Flows trips.Trips pace.Pace"
    ),
    *_within("planning.engine", "contract.Contract parameters.Parameters"),
    *_within("planning.engine.conditions", "Ban Shutdown Goal Tomorrow Fines Upkeep"),
    "planning.engine.paper.options.Options",
    # For pages, views and methods of one's own
    "planning.api.base.SystemView",
    "planning.models.runs.Method",
    "stations.access.for_roles",
    "stations.admin.base.ScopedAdmin",
    # Those that docs/how-it-plans/paper.md puts beside the paper's tables
    *_within(
        "planning.engine.paper",
        """
        abstraction.abstract_instance abstraction.touring_groups abstraction.within_groups
        constraints.Redeployment constraints.Routing
        constraints.add_redeployment constraints.add_routing
        constraints.conserve_bikes_at_stations constraints.follow_observed_flows
        constraints.conserve_bikes_in_carriers constraints.conserve_carriers
        constraints.one_carrier_at_a_station constraints.move_bikes_only_where_present
        evaluation.evaluate fluid.play groups.group_stations horizon.Horizon
        instance.Instance instance.Stations instance.Carriers instance.Rides instance.Roads
        ldd.Decomposition ldd.Decomposition.solve
        ldd.Decomposition._iterate ldd.Decomposition._update_prices
        milp.build_drrp milp.solve_drrp routing.solve_routing
        redeploy.PrimalLp redeploy.PrimalLp.extract_primal
        redeploy.RedeploySlave redeploy.RedeploySlave.solve_redeploy
        tours.intra_routing tours.station_redeploy
        """,
    ),
]
