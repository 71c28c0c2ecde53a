\ What to build this week. Tables and chairs sell together, and a night shift adds hours at a price.
\ The optimum is 236: 3 tables, 4 chairs and the night shift.
Maximize
 profit: 40 tables + 23 chairs - 12 night_shift + [ 6 tables * chairs ] / 2
Subject To
 hours: 4 tables + 3 chairs - 8 night_shift <= 16
 wood: 4.5 tables + 1.5 chairs + offcut = 21
Bounds
 chairs <= 4
Generals
 tables chairs
Binaries
 night_shift
End
