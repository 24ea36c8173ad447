# Words that cells hold, in several languages, as regular expressions over text without case, accents or punctuation.
total: >-
  (grand|sous|sub)?(totals?|totaux|totale|totaal|totalt)|ensemble|(ins)?gesamt|zusammen|summe|ogolem|razem|celkem|
  osszesen|toplam|jumlah|итого|всего|усього|συνολο|المجموع|الاجمالي|कुल|合计|合計|总计|総数
everything: >-
  all(ages|persons|people|areas|districts|regions|counties|provinces|states|places|towns)?|tous(ages)?|todos|tutti|
  nationwide|national|overall|wholecountry|t|tl|tot
both: 'both(sexes)?|persons|people|ambos(sexos)?|lesdeuxsexes|mf|btsx'
men: 'hommes?|men|males?|masculin[oe]?|hombres?|homens|maschi|manner|mannlich|мужчины|h|m|1'
women: 'femmes?|women|females?|fem|feminin[oe]?|femenino|mujer(es)?|mulheres|femmine|frauen|weiblich|женщины|f|w|2'
unknown: '(age)?unk(nown)?(age)?|(age)?not(stated|known|reported|specified)|unspecified|inconnu|nondeclare|noespecificado'
closed: >-
  (permanently|temporarily|temp)?closed.*|(non|not|no|un|in)(operation(al|nel)|operating|operative|functional|
  functioning|fonctionnel|active|actif|inservice|open|inuse)|outofservice|disused|abandoned|destroyed|demolished|
  decommissioned|suspended|planned|proposed|pendingopening|(under)?construction|shut(down)?|fermee?|cerrad[oa]|
  fechad[oa]|inactiv[oa]|inativ[oa]|chius[oa]|geschlossen|закрыт[ао]?
open: >-
  (fully|partially|partly)?(operation(al|nel)|operating|operative|functional|functioning|fonctionnel)|open|active|
  actif|inservice|inuse|ouverte?|abiert[oa]|abert[oa]|activ[oa]|ativ[oa]|apert[oa]|geoffnet
# Within the title of an age band.
age_filler: >-
  years?|yrs?|y|ans?|anos?|anni|anno|jahren?|lat|лет|года?|aged?s?|ag|edad|eta|group|old|of|de|da|von|от|pop(ulation)?|
  number|count|sexes|岁|歳
age_range: 'a|to|bis|do|до|al|ate|through'
age_upwards: '(et|ou|and|or|y|o|e|und|i|и)?(plus|over|older|above|more|up|mas|mais|piu|oltre|mehr|alter|wiecej|старше|более|p|ge|以上)(de|than)?'
age_below: 'moins|under|below|lessthan|lt|u|menos|menores|menor|menodi|unter|до'
# In records.
year: '(iso|epi|mmwr)?year|annee'
not_stated: >-
  na|nan|null|none|nd|nr|nk|missing|default|unassigned|unallocated|undefined|(un|not)(recorded|assigned|available|given)|
  (unknown|unspecified)[a-z]{0,10}|[a-z]{0,10}(unknown|not(stated|known|recorded|reported|specified))|nonrenseigne|ignorado
week_begins: '.*week(start|begin|commenc|of).*|periodstart'
week_ends: '.*weekend.*|periodend'
edition: 'asof(date)?|vintage|version|revision|edition|(publication|release|extract)date|datepublished'
maker: '.*(manufacturer|fabricant|laborato|producer|covax|unicef|donation|donor|import).*'
transfer: '(internal|stock)?(transfer|transfert|issue|distribution|redistribution|dispatch)(s|d|ed|red|in|out)?'
return: 'return(s|ed)?(to.*)?|retours?|recall(ed)?'
unusable: 'expired|perimee?s?|damaged|quarantined?|destroyed|discarded|wasted|recalled|unusable'
# A column whose values part the same people, so that they add up.
partition: 'origin|nationality|citizenship|ethnic(ity|group)?|race|residence|(urban|rural)+|milieu|religion|maritalstatus'
# And one whose values count them again.
variant: '.*(variant|scenario|projection|unit|measure|indicator|statistic|source|type|level|status|date|period|method).*'
