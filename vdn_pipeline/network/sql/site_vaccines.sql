SELECT s.site, v.vaccine,
    CASE WHEN s.kind = 'national' THEN 0
        ELSE round(draw($loss_rate, $seed, 'loss of ' || v.vaccine, s.site), 6) END AS loss_rate,
    v.holding_cost * CASE WHEN s.kind = 'national' THEN $national_holding_factor ELSE 1 END AS holding_cost,
    0::DOUBLE AS initial_stock
FROM sites AS s
CROSS JOIN vaccine_settings AS v
ORDER BY s.site, v.position
