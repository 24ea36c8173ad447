# The words in titles and codes of records, as regular expressions over lower-case words parted by single spaces.
# What a column of figures counts, for each kind of file.
nouns:
  doses: 'doses?|people|persons?|vaccinations?|vaccinated|injections?|given|administered|shots|jabs'
  deliveries: 'delivered|deliver(y|ies)|received|receipts?|livraisons?|livrees'
  stock: '(initial |closing |usable )?stocks?( on hand)?|on hand|(closing )?balance|inventory|soh'
  admissions: 'admissions?|admitted|hospitali[sz]ations?'
  deaths: 'deaths?|died|deces|fatalities'
# What may stand beside those, or alone.
figures: 'doses?|count|number|value|total|quantity|qty|amount|nb|n|num|daily|weekly|monthly|new'
fillers: 'of|in|the|no|all|for|at least|to|per (day|week)|hospital|hosp|vaccines?|aged?|ages|years?|yrs|ans|reported|patients'
# These often title a running total, but do not say so.
so_far: 'totals?|vaccinated'
packs: 'vials?|packs?|box(es)?|cartons?|trays?|flacons?|ampoules?|units?'
rates: 'per|rates?|percent(age)?|pct|share|coverage|ratio|taux|tx|incidence'
spans:
  average: '((rolling|moving) )?(7 ?|seven )?(d|days?)? ?(avg|average|mean|smoothed)( 7 ?(d|days?)?)?'
  longer: '((last|past|rolling) )?(14|28|30) ?(d|days?|j|jours)'
  rolling: '((last|past|previous|rolling) )?(7 ?|seven )(d|days?|j|jours)( rolling)?( sum)?|rolling( sum| 7)?|last 7|(last|past) week'
  running: 'cum(ul(ative|ated|es?|ees?|atifs?)?)?|running|to date|so far|ytd|acumulad[oa]s?|kumulativ|kumuliert'
doses:
  booster: '((first|second|1 st|2 nd) )?(boosters?|rappels?|additional)( doses?)?( [1-9])?|(third|fourth|3 rd|4 th)( doses?)?|(doses?|d) [3-9](?! ?\d)'
  '1': '(first|1 st|1 ere|single|only|one)( doses?)?|(doses?|d) 1|partial(ly)?'
  '2': '(second|2 nd|2 eme)( doses?)?|(doses?|d) 2'
  completed: 'complet(ed?)?( (courses?|series))?|full(y)?'
