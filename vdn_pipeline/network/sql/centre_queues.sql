-- Each centre's lines, hours and breakdown rates: its own, or else drawn from the settings' ranges.
SELECT centre,
    coalesce(lines, ($lines).low + floor((($lines).high - ($lines).low + 1) * chance($seed, 'lines', centre)))::BIGINT AS lines,
    coalesce(hours, $hours) AS hours,
    weekly_capacity,
    draw($failure_rate, $seed, 'failure', centre) AS failure_rate,
    draw($repair_rate, $seed, 'repair', centre) AS repair_rate
FROM centres
ORDER BY centre
