NAME model
ROWS
 N  obj
 G  B0.0
 G  B0.1
 G  B0.2
 G  B0.3
 G  B0.4
 G  B0.5
 G  B0.6
 G  B0.7
 G  B0.8
 G  B0.9
 G  B0.10
 G  B0.11
 G  B1.0
 G  B1.1
 G  B1.2
 G  B1.3
 G  B1.4
 G  B1.5
 G  B1.6
 G  B1.7
 G  B1.8
 G  B1.9
 G  B1.10
 G  B1.11
COLUMNS
    p0_1_4    obj       2
    p0_1_4    B0.0      1
    p0_1_4    B0.1      1
    MARKER    'MARKER'                 'INTORG'
    x1        obj       0.25
    x1        B0.0      -1
    x1        B0.1      1
    x1        B0.2      -1
    x1        B0.3      1
    x1        B0.4      -1
    x1        B0.5      1
    x0_own    obj       0.25
    x0_own    B0.0      -1
    x0_own    B0.1      1
    x0_own    B0.6      -1
    x0_own    B0.7      1
    x0_own    B0.8      -1
    x0_own    B0.9      1
    MARKER    'MARKER'                 'INTEND'
    p0_1_2    obj       7
    p0_1_2    B0.2      1
    p0_1_2    B0.3      1
    MARKER    'MARKER'                 'INTORG'
    x2        obj       0.25
    x2        B0.2      1
    x2        B0.3      -1
    x2        B0.6      -1
    x2        B0.7      1
    x2        B0.10     -1
    x2        B0.11     1
    x2        B1.0      -1
    x2        B1.1      1
    x2        B1.2      -1
    x2        B1.3      1
    x2        B1.4      -1
    x2        B1.5      1
    MARKER    'MARKER'                 'INTEND'
    p0_1_0    obj       8
    p0_1_0    B0.4      1
    p0_1_0    B0.5      1
    MARKER    'MARKER'                 'INTORG'
    x0        obj       0.25
    x0        B0.4      -1
    x0        B0.5      1
    x0        B0.8      1
    x0        B0.9      -1
    x0        B0.10     1
    x0        B0.11     -1
    x0        B1.2      1
    x0        B1.3      -1
    x0        B1.6      1
    x0        B1.7      -1
    x0        B1.10     -1
    x0        B1.11     1
    p0_4_2    obj       7
    p0_4_2    B0.6      1
    p0_4_2    B0.7      1
    MARKER    'MARKER'                 'INTEND'
    p0_4_0    obj       7
    p0_4_0    B0.8      1
    p0_4_0    B0.9      1
    p0_2_0    obj       7
    p0_2_0    B0.10     1
    p0_2_0    B0.11     1
    MARKER    'MARKER'                 'INTORG'
    x3        B1.4      -1
    x3        B1.5      1
    x3        B1.8      -1
    x3        B1.9      1
    x3        B1.10     -1
    x3        B1.11     1
    MARKER    'MARKER'                 'INTEND'
    p1_2_4    obj       5
    p1_2_4    B1.0      1
    p1_2_4    B1.1      1
    MARKER    'MARKER'                 'INTORG'
    x1_own    obj       -0.25
    x1_own    B1.0      1
    x1_own    B1.1      -1
    x1_own    B1.6      -1
    x1_own    B1.7      1
    x1_own    B1.8      -1
    x1_own    B1.9      1
    p1_2_0    obj       6
    p1_2_0    B1.2      1
    p1_2_0    B1.3      1
    p1_2_3    obj       3
    p1_2_3    B1.4      1
    p1_2_3    B1.5      1
    p1_4_0    obj       3
    p1_4_0    B1.6      1
    p1_4_0    B1.7      1
    MARKER    'MARKER'                 'INTEND'
    p1_4_3    obj       8
    p1_4_3    B1.8      1
    p1_4_3    B1.9      1
    p1_0_3    obj       8
    p1_0_3    B1.10     1
    p1_0_3    B1.11     1
RHS
    rhs       obj       -5
    rhs       B0.0      -1
    rhs       B0.1      1
    rhs       B0.4      -1
    rhs       B0.5      1
    rhs       B0.6      -1
    rhs       B0.7      1
    rhs       B1.4      -1
    rhs       B1.5      1
    rhs       B1.8      -1
    rhs       B1.9      1
    rhs       B1.10     -1
    rhs       B1.11     1
BOUNDS
 UP bnd       x1        1
 UP bnd       x0_own    1
 UP bnd       x2        1
 UP bnd       x0        1
 UP bnd       p0_4_2    1
 UP bnd       x3        1
 UP bnd       x1_own    1
 UP bnd       p1_2_0    1
 UP bnd       p1_2_3    1
 UP bnd       p1_4_0    1
ENDATA
