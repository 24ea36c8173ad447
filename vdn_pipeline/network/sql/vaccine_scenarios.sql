WITH protected AS (
    SELECT v.*, s.scenario, s.position AS scenario_position, s.lead_factor, s.delivered_factor,
        v.effectiveness_first * CASE WHEN s.variant THEN $variant_first ELSE 1 END AS after_one,
        v.effectiveness_second * CASE WHEN s.variant THEN $variant_second ELSE 1 END AS after_two
    FROM vaccine_settings AS v
    CROSS JOIN scenario_settings AS s
)
SELECT vaccine, scenario,
    ceil(round(lead_weeks * lead_factor, 9))::BIGINT AS lead_weeks,
    round(least(1, delivered_share * delivered_factor), 12) AS delivered_share,
    round(after_one, 12) AS effectiveness_first,
    round(CASE WHEN doses = 2 THEN after_two ELSE after_one END, 12) AS effectiveness_second
FROM protected
ORDER BY position, scenario_position
