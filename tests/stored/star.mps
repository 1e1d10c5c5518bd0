NAME stable-set-star-weighted-q7-s3
OBJSENSE
    MAX
ROWS
 N  obj
 L  r0
 L  r1
 L  r2
 L  r3
 L  r4
 L  r5
 L  r6
 L  r7
 L  r8
 L  r9
 L  r10
 L  r11
 L  r12
 L  r13
 L  r14
 L  r15
 L  r16
 L  r17
 L  r18
 L  r19
 L  r20
 L  r21
 L  r22
 L  r23
 L  r24
 L  r25
 L  r26
 L  r27
 L  r28
 L  r29
 L  r30
 L  r31
 L  r32
 L  r33
 L  r34
 L  r35
 L  r36
 L  r37
 L  r38
 L  r39
 L  r40
 L  r41
 L  r42
 L  r43
 L  r44
 L  r45
 L  r46
 L  r47
 L  r48
 L  r49
 L  r50
 L  r51
 L  r52
 L  r53
 L  r54
 L  r55
 L  r56
 L  r57
 L  r58
 L  r59
 L  r60
 L  r61
 L  r62
 L  r63
 L  r64
 L  r65
 L  r66
 L  r67
 L  r68
 L  r69
 L  r70
 L  r71
 L  r72
 L  r73
 L  r74
 L  r75
 L  r76
 L  r77
 L  r78
 L  r79
 L  r80
 L  r81
 L  r82
 L  r83
 L  r84
 L  r85
 L  r86
 L  r87
 L  r88
 L  r89
 L  r90
 L  r91
 L  r92
 L  r93
 L  r94
 L  r95
 L  r96
 L  r97
 L  r98
 L  r99
 L  r100
 L  r101
 L  r102
 L  r103
 L  r104
 L  r105
 L  r106
 L  r107
 L  r108
 L  r109
 L  r110
 L  r111
 L  r112
 L  r113
 L  r114
 L  r115
 L  r116
 L  r117
 L  r118
 L  r119
 L  r120
 L  r121
 L  r122
 L  r123
 L  r124
 L  r125
 L  r126
 L  r127
 L  r128
 L  r129
 L  r130
 L  r131
 L  r132
 L  r133
 L  r134
 L  r135
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x0_0      obj       31
    x0_0      r10       1
    x0_0      r16       1
    x0_0      r25       1
    x0_0      r28       1
    x0_0      r44       1
    x0_0      r50       1
    x0_0      r51       1
    x0_0      r60       1
    x0_0      r66       1
    x0_0      r68       1
    x0_0      r70       1
    x0_0      r87       1
    x0_0      r95       1
    x0_0      r107      1
    x0_0      r118      1
    x0_0      r120      1
    x0_0      r123      1
    x0_0      r134      1
    x0_1      obj       26
    x0_1      r0        1
    x0_1      r3        1
    x0_1      r7        1
    x0_1      r13       1
    x0_1      r21       1
    x0_1      r35       1
    x0_1      r53       1
    x0_1      r59       1
    x0_1      r64       1
    x0_1      r66       1
    x0_1      r73       1
    x0_1      r79       1
    x0_1      r95       1
    x0_1      r97       1
    x0_1      r106      1
    x0_1      r107      1
    x0_1      r114      1
    x0_2      obj       20
    x0_2      r12       1
    x0_2      r13       1
    x0_2      r33       1
    x0_2      r35       1
    x0_2      r39       1
    x0_2      r41       1
    x0_2      r46       1
    x0_2      r61       1
    x0_2      r86       1
    x0_2      r93       1
    x0_2      r99       1
    x0_2      r109      1
    x0_2      r113      1
    x0_2      r120      1
    x0_2      r133      1
    x0_2      r135      1
    x0_3      obj       24
    x0_3      r7        1
    x0_3      r9        1
    x0_3      r17       1
    x0_3      r24       1
    x0_3      r31       1
    x0_3      r38       1
    x0_3      r49       1
    x0_3      r51       1
    x0_3      r55       1
    x0_3      r61       1
    x0_3      r90       1
    x0_3      r92       1
    x0_3      r98       1
    x0_3      r114      1
    x0_3      r118      1
    x0_3      r126      1
    x0_3      r130      1
    x0_4      obj       15
    x0_4      r4        1
    x0_4      r14       1
    x0_4      r17       1
    x0_4      r20       1
    x0_4      r28       1
    x0_4      r42       1
    x0_4      r52       1
    x0_4      r55       1
    x0_4      r71       1
    x0_4      r72       1
    x0_4      r86       1
    x0_4      r89       1
    x0_4      r96       1
    x0_4      r102      1
    x0_4      r105      1
    x0_4      r115      1
    x0_5      obj       30
    x0_5      r11       1
    x0_5      r14       1
    x0_5      r18       1
    x0_5      r19       1
    x0_5      r26       1
    x0_5      r41       1
    x0_5      r48       1
    x0_5      r60       1
    x0_5      r62       1
    x0_5      r78       1
    x0_5      r84       1
    x0_5      r94       1
    x0_5      r96       1
    x0_5      r108      1
    x0_5      r112      1
    x0_5      r128      1
    x0_5      r132      1
    x0_6      obj       32
    x0_6      r2        1
    x0_6      r3        1
    x0_6      r22       1
    x0_6      r29       1
    x0_6      r33       1
    x0_6      r36       1
    x0_6      r44       1
    x0_6      r72       1
    x0_6      r74       1
    x0_6      r77       1
    x0_6      r78       1
    x0_6      r82       1
    x0_6      r83       1
    x0_6      r87       1
    x0_6      r88       1
    x0_6      r93       1
    x0_6      r102      1
    x0_6      r103      1
    x0_6      r104      1
    x0_6      r125      1
    x0_7      obj       6
    x0_7      r15       1
    x0_7      r19       1
    x0_7      r20       1
    x0_7      r27       1
    x0_7      r29       1
    x0_8      obj       1
    x0_8      r2        1
    x0_8      r12       1
    x0_8      r21       1
    x0_8      r23       1
    x0_8      r24       1
    x0_8      r25       1
    x0_8      r30       1
    x0_9      obj       1
    x0_9      r1        1
    x0_9      r6        1
    x0_9      r9        1
    x0_9      r27       1
    x0_10     obj       4
    x0_10     r16       1
    x0_10     r30       1
    x0_10     r31       1
    x0_10     r32       1
    x0_11     obj       5
    x0_11     r5        1
    x0_11     r8        1
    x0_11     r26       1
    x0_12     obj       7
    x0_12     r1        1
    x0_12     r4        1
    x0_12     r15       1
    x0_12     r18       1
    x0_12     r22       1
    x0_13     obj       5
    x0_13     r0        1
    x0_13     r5        1
    x0_13     r10       1
    x0_13     r23       1
    x0_13     r32       1
    x0_14     obj       3
    x0_14     r8        1
    x0_14     r11       1
    x0_15     obj       2
    x0_15     r6        1
    x1_7      obj       3
    x1_7      r52       1
    x1_7      r64       1
    x1_8      obj       10
    x1_8      r45       1
    x1_8      r57       1
    x1_8      r58       1
    x1_9      obj       1
    x1_9      r34       1
    x1_9      r40       1
    x1_9      r42       1
    x1_9      r47       1
    x1_9      r49       1
    x1_9      r58       1
    x1_10     obj       3
    x1_10     r38       1
    x1_10     r40       1
    x1_10     r57       1
    x1_10     r63       1
    x1_10     r67       1
    x1_11     obj       4
    x1_11     r37       1
    x1_11     r46       1
    x1_11     r62       1
    x1_11     r63       1
    x1_12     obj       6
    x1_12     r54       1
    x1_12     r56       1
    x1_12     r59       1
    x1_13     obj       5
    x1_13     r36       1
    x1_13     r37       1
    x1_13     r43       1
    x1_13     r45       1
    x1_13     r48       1
    x1_13     r53       1
    x1_13     r54       1
    x1_13     r67       1
    x1_14     obj       2
    x1_14     r34       1
    x1_14     r39       1
    x1_14     r50       1
    x1_14     r65       1
    x1_15     obj       1
    x1_15     r43       1
    x1_15     r47       1
    x1_15     r56       1
    x1_15     r65       1
    x2_7      obj       3
    x2_7      r76       1
    x2_7      r81       1
    x2_7      r91       1
    x2_8      obj       1
    x2_8      r73       1
    x2_9      obj       4
    x2_9      r71       1
    x2_9      r75       1
    x2_9      r81       1
    x2_9      r82       1
    x2_9      r84       1
    x2_10     obj       3
    x2_11     obj       9
    x2_11     r77       1
    x2_11     r85       1
    x2_11     r89       1
    x2_11     r91       1
    x2_11     r98       1
    x2_11     r99       1
    x2_11     r100      1
    x2_11     r101      1
    x2_12     obj       10
    x2_12     r74       1
    x2_12     r90       1
    x2_12     r94       1
    x2_13     obj       1
    x2_13     r69       1
    x2_13     r70       1
    x2_13     r85       1
    x2_14     obj       5
    x2_14     r68       1
    x2_14     r75       1
    x2_14     r76       1
    x2_14     r80       1
    x2_14     r88       1
    x2_14     r92       1
    x2_14     r97       1
    x2_14     r100      1
    x2_15     obj       9
    x2_15     r69       1
    x2_15     r79       1
    x2_15     r80       1
    x2_15     r83       1
    x2_15     r101      1
    x3_7      obj       8
    x3_7      r109      1
    x3_7      r110      1
    x3_7      r116      1
    x3_7      r117      1
    x3_7      r121      1
    x3_7      r127      1
    x3_8      obj       7
    x3_8      r104      1
    x3_8      r111      1
    x3_8      r124      1
    x3_8      r126      1
    x3_8      r129      1
    x3_8      r131      1
    x3_8      r134      1
    x3_9      obj       8
    x3_9      r111      1
    x3_9      r121      1
    x3_9      r132      1
    x3_10     obj       10
    x3_10     r113      1
    x3_10     r117      1
    x3_10     r131      1
    x3_11     obj       10
    x3_11     r123      1
    x3_11     r129      1
    x3_11     r135      1
    x3_12     obj       10
    x3_12     r106      1
    x3_12     r115      1
    x3_12     r116      1
    x3_12     r119      1
    x3_12     r125      1
    x3_13     obj       9
    x3_13     r105      1
    x3_13     r110      1
    x3_13     r112      1
    x3_13     r119      1
    x3_13     r122      1
    x3_14     obj       8
    x3_14     r128      1
    x3_14     r130      1
    x3_14     r133      1
    x3_15     obj       10
    x3_15     r103      1
    x3_15     r108      1
    x3_15     r122      1
    x3_15     r124      1
    x3_15     r127      1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       r0        1
    rhs       r1        1
    rhs       r2        1
    rhs       r3        1
    rhs       r4        1
    rhs       r5        1
    rhs       r6        1
    rhs       r7        1
    rhs       r8        1
    rhs       r9        1
    rhs       r10       1
    rhs       r11       1
    rhs       r12       1
    rhs       r13       1
    rhs       r14       1
    rhs       r15       1
    rhs       r16       1
    rhs       r17       1
    rhs       r18       1
    rhs       r19       1
    rhs       r20       1
    rhs       r21       1
    rhs       r22       1
    rhs       r23       1
    rhs       r24       1
    rhs       r25       1
    rhs       r26       1
    rhs       r27       1
    rhs       r28       1
    rhs       r29       1
    rhs       r30       1
    rhs       r31       1
    rhs       r32       1
    rhs       r33       1
    rhs       r34       1
    rhs       r35       1
    rhs       r36       1
    rhs       r37       1
    rhs       r38       1
    rhs       r39       1
    rhs       r40       1
    rhs       r41       1
    rhs       r42       1
    rhs       r43       1
    rhs       r44       1
    rhs       r45       1
    rhs       r46       1
    rhs       r47       1
    rhs       r48       1
    rhs       r49       1
    rhs       r50       1
    rhs       r51       1
    rhs       r52       1
    rhs       r53       1
    rhs       r54       1
    rhs       r55       1
    rhs       r56       1
    rhs       r57       1
    rhs       r58       1
    rhs       r59       1
    rhs       r60       1
    rhs       r61       1
    rhs       r62       1
    rhs       r63       1
    rhs       r64       1
    rhs       r65       1
    rhs       r66       1
    rhs       r67       1
    rhs       r68       1
    rhs       r69       1
    rhs       r70       1
    rhs       r71       1
    rhs       r72       1
    rhs       r73       1
    rhs       r74       1
    rhs       r75       1
    rhs       r76       1
    rhs       r77       1
    rhs       r78       1
    rhs       r79       1
    rhs       r80       1
    rhs       r81       1
    rhs       r82       1
    rhs       r83       1
    rhs       r84       1
    rhs       r85       1
    rhs       r86       1
    rhs       r87       1
    rhs       r88       1
    rhs       r89       1
    rhs       r90       1
    rhs       r91       1
    rhs       r92       1
    rhs       r93       1
    rhs       r94       1
    rhs       r95       1
    rhs       r96       1
    rhs       r97       1
    rhs       r98       1
    rhs       r99       1
    rhs       r100      1
    rhs       r101      1
    rhs       r102      1
    rhs       r103      1
    rhs       r104      1
    rhs       r105      1
    rhs       r106      1
    rhs       r107      1
    rhs       r108      1
    rhs       r109      1
    rhs       r110      1
    rhs       r111      1
    rhs       r112      1
    rhs       r113      1
    rhs       r114      1
    rhs       r115      1
    rhs       r116      1
    rhs       r117      1
    rhs       r118      1
    rhs       r119      1
    rhs       r120      1
    rhs       r121      1
    rhs       r122      1
    rhs       r123      1
    rhs       r124      1
    rhs       r125      1
    rhs       r126      1
    rhs       r127      1
    rhs       r128      1
    rhs       r129      1
    rhs       r130      1
    rhs       r131      1
    rhs       r132      1
    rhs       r133      1
    rhs       r134      1
    rhs       r135      1
BOUNDS
 UP bnd       x0_0      1
 UP bnd       x0_1      1
 UP bnd       x0_2      1
 UP bnd       x0_3      1
 UP bnd       x0_4      1
 UP bnd       x0_5      1
 UP bnd       x0_6      1
 UP bnd       x0_7      1
 UP bnd       x0_8      1
 UP bnd       x0_9      1
 UP bnd       x0_10     1
 UP bnd       x0_11     1
 UP bnd       x0_12     1
 UP bnd       x0_13     1
 UP bnd       x0_14     1
 UP bnd       x0_15     1
 UP bnd       x1_7      1
 UP bnd       x1_8      1
 UP bnd       x1_9      1
 UP bnd       x1_10     1
 UP bnd       x1_11     1
 UP bnd       x1_12     1
 UP bnd       x1_13     1
 UP bnd       x1_14     1
 UP bnd       x1_15     1
 UP bnd       x2_7      1
 UP bnd       x2_8      1
 UP bnd       x2_9      1
 UP bnd       x2_10     1
 UP bnd       x2_11     1
 UP bnd       x2_12     1
 UP bnd       x2_13     1
 UP bnd       x2_14     1
 UP bnd       x2_15     1
 UP bnd       x3_7      1
 UP bnd       x3_8      1
 UP bnd       x3_9      1
 UP bnd       x3_10     1
 UP bnd       x3_11     1
 UP bnd       x3_12     1
 UP bnd       x3_13     1
 UP bnd       x3_14     1
 UP bnd       x3_15     1
ENDATA
