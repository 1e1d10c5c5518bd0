NAME model
ROWS
 N  obj
 G  b0.0
 G  b0.1
 G  b0.2
 G  b1.0
 G  b1.1
 G  b1.2
 G  b2.0
 G  b2.1
 G  b2.2
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x0        obj       13
    x0        b0.0      5
    x0        b0.1      1
    x0        b0.2      5
    x0        b1.0      5
    x0        b1.1      6
    x0        b1.2      1
    x0        b2.0      4
    x0        b2.1      6
    x0        b2.2      2
    x1        obj       24
    x1        b0.0      1
    x1        b0.1      1
    x1        b0.2      5
    x1        b1.0      6
    x1        b1.1      2
    x1        b1.2      2
    x1        b2.0      3
    x1        b2.1      2
    x1        b2.2      5
    x2        obj       20
    x2        b0.0      2
    x2        b0.1      2
    x2        b0.2      1
    x2        b1.0      5
    x2        b1.1      6
    x2        b1.2      1
    x2        b2.0      2
    x2        b2.1      4
    x2        b2.2      4
    x3        obj       21
    x3        b0.0      2
    x3        b0.1      3
    x3        b0.2      1
    x3        b1.0      2
    x3        b1.1      1
    x3        b1.2      6
    x3        b2.0      1
    x3        b2.1      4
    x3        b2.2      2
    x4        obj       20
    x4        b0.0      2
    x4        b0.1      4
    x4        b0.2      3
    x4        b1.0      2
    x4        b1.1      1
    x4        b1.2      4
    x4        b2.0      4
    x4        b2.1      2
    x4        b2.2      3
    x5        obj       24
    x5        b0.0      5
    x5        b0.1      3
    x5        b0.2      3
    x5        b1.0      4
    x5        b1.1      6
    x5        b1.2      4
    x5        b2.0      4
    x5        b2.1      2
    x5        b2.2      5
    y0_0      obj       7
    y0_0      b0.0      5
    MARKER    'MARKER'                 'INTEND'
    u0_0      obj       2.5
    u0_0      b0.0      1
    MARKER    'MARKER'                 'INTORG'
    y0_1      obj       7
    y0_1      b0.1      3
    MARKER    'MARKER'                 'INTEND'
    u0_1      obj       2.5
    u0_1      b0.1      1
    MARKER    'MARKER'                 'INTORG'
    y0_2      obj       7
    y0_2      b0.2      5
    MARKER    'MARKER'                 'INTEND'
    u0_2      obj       2.5
    u0_2      b0.2      1
    MARKER    'MARKER'                 'INTORG'
    y1_0      obj       7
    y1_0      b1.0      4
    MARKER    'MARKER'                 'INTEND'
    u1_0      obj       2.5
    u1_0      b1.0      1
    MARKER    'MARKER'                 'INTORG'
    y1_1      obj       7
    y1_1      b1.1      5
    MARKER    'MARKER'                 'INTEND'
    u1_1      obj       2.5
    u1_1      b1.1      1
    MARKER    'MARKER'                 'INTORG'
    y1_2      obj       7
    y1_2      b1.2      3
    MARKER    'MARKER'                 'INTEND'
    u1_2      obj       2.5
    u1_2      b1.2      1
    MARKER    'MARKER'                 'INTORG'
    y2_0      obj       7
    y2_0      b2.0      4
    MARKER    'MARKER'                 'INTEND'
    u2_0      obj       2.5
    u2_0      b2.0      1
    MARKER    'MARKER'                 'INTORG'
    y2_1      obj       7
    y2_1      b2.1      4
    MARKER    'MARKER'                 'INTEND'
    u2_1      obj       2.5
    u2_1      b2.1      1
    MARKER    'MARKER'                 'INTORG'
    y2_2      obj       7
    y2_2      b2.2      5
    MARKER    'MARKER'                 'INTEND'
    u2_2      obj       2.5
    u2_2      b2.2      1
RHS
    rhs       b0.0      20
    rhs       b0.1      16
    rhs       b0.2      20
    rhs       b1.0      21
    rhs       b1.1      17
    rhs       b1.2      19
    rhs       b2.0      24
    rhs       b2.1      22
    rhs       b2.2      21
BOUNDS
 UP bnd       x0        1
 UP bnd       x1        1
 UP bnd       x2        1
 UP bnd       x3        1
 UP bnd       x4        1
 UP bnd       x5        1
 UP bnd       y0_0      9
 UP bnd       u0_0      50
 UP bnd       y0_1      9
 UP bnd       u0_1      50
 UP bnd       y0_2      9
 UP bnd       u0_2      50
 UP bnd       y1_0      9
 UP bnd       u1_0      50
 UP bnd       y1_1      9
 UP bnd       u1_1      50
 UP bnd       y1_2      9
 UP bnd       u1_2      50
 UP bnd       y2_0      9
 UP bnd       u2_0      50
 UP bnd       y2_1      9
 UP bnd       u2_1      50
 UP bnd       y2_2      9
 UP bnd       u2_2      50
ENDATA
