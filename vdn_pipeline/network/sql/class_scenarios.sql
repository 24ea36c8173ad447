SELECT k.risk_class, s.scenario,
    round($infection_unit * k.infection * s.infection_factor, 15) AS infection_rate,
    round($death_unit * k.death * s.death_factor, 15) AS death_rate
FROM class_settings AS k
CROSS JOIN scenario_settings AS s
ORDER BY s.position, k.position
