# DHIS2's data values and analytics, as CSV or JSON. Editions shorten the titles.
- name: DHIS2's data values
  signs: ['dataelement|de', 'period|pe', 'orgunit|ou']
  records:
    columns:
      element: ['dataelement|de']
      category: &category ['cat(egory)?opt(ion)?combo|coc?']
      attribute: &attribute ['attr(ibute)?opt(ion)?combo|aoc?']
      date: &period ['period|pe|periodid']
      area: ['orgunit|ou']
- name: DHIS2's analytics
  signs: ['dx|data|dataid', 'period|pe|periodid']
  records:
    columns:
      element: ['dx|data|dataid']
      category: *category
      attribute: *attribute
      date: *period
      area: ['ou|organisationunit(id)?']
