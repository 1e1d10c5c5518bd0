# treecrg solution, format 1
# Model = model
# Status = optimal
# Objective value = 19.25
# Bound = 19.25
# Gap = 0
# Columns 18
p0_1_4 0
x1 1
x0_own 0
p0_1_2 1
x2 0
p0_1_0 0
x0 0
p0_4_2 1
p0_4_0 0
p0_2_0 0
x3 1
p1_2_4 0
x1_own 0
p1_2_0 0
p1_2_3 0
p1_4_0 0
p1_4_3 0
p1_0_3 0
