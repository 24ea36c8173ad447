-- Great-circle distance between two rows that have a latitude and a longitude.
CREATE MACRO km(a, b) AS 2 * 6371.0 * asin(sqrt(least(1,
    sin(radians(b.latitude - a.latitude) / 2) ** 2
    + cos(radians(a.latitude)) * cos(radians(b.latitude)) * sin(radians(b.longitude - a.longitude) / 2) ** 2
)));

-- A uniform draw from [0, 1) that depends only on the seed, its purpose and the site, so that adding a centre
-- leaves every other site's figures as they were.
CREATE MACRO chance(seed, purpose, site) AS
    ('0x' || left(md5(concat_ws('/', seed, purpose, site)), 12))::BIGINT / 16 ** 12;

CREATE MACRO draw(span, seed, purpose, site) AS
    (span).low + ((span).high - (span).low) * chance(seed, purpose, site);

-- The claim of a population to its nth centre, as seats are shared by the Sainte-Laguë method.
CREATE MACRO claim(population, nth) AS population / (nth - 0.5);
