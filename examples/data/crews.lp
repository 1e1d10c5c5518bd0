\ Two crews choose jobs. A joint job needs both of them.
Maximize
 profit: 9 joint1 + 8 joint2 + 4 paint + 3 plaster + 5 wire + 2 test
Subject To
 day_hours: 4 joint1 + 3 joint2 + 3 paint + 2 plaster <= 8
 day_order: paint - plaster <= 0
 night_hours: 3 joint1 + 5 joint2 + 4 wire + test <= 8
 night_order: test - wire <= 0
Binary
 joint1 joint2 paint plaster wire test
End
