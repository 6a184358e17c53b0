* Choose up to 12 of 18 features. Sets of three or four gain or lose money if all are chosen.
* This is features.pip as a MILP, with a helper variable for each set.
NAME rml
OBJSENSE
    MAX
ROWS
 N  obj
 L  all1_needs1
 L  all1_needs2
 L  all1_needs3
 L  all1_needs16
 G  all1_follows
 L  all2_needs1
 L  all2_needs2
 L  all2_needs3
 L  all2_needs17
 G  all2_follows
 L  all3_needs1
 L  all3_needs2
 L  all3_needs3
 L  all3_needs18
 G  all3_follows
 L  all4_needs1
 L  all4_needs2
 L  all4_needs4
 G  all4_follows
 L  all5_needs1
 L  all5_needs2
 L  all5_needs4
 L  all5_needs17
 G  all5_follows
 L  all6_needs1
 L  all6_needs2
 L  all6_needs5
 L  all6_needs18
 G  all6_follows
 L  all7_needs1
 L  all7_needs2
 L  all7_needs17
 G  all7_follows
 L  all8_needs1
 L  all8_needs3
 L  all8_needs4
 L  all8_needs18
 G  all8_follows
 L  all9_needs1
 L  all9_needs4
 L  all9_needs18
 G  all9_follows
 L  all10_needs1
 L  all10_needs14
 L  all10_needs15
 L  all10_needs18
 G  all10_follows
 L  all11_needs1
 L  all11_needs15
 L  all11_needs16
 L  all11_needs17
 G  all11_follows
 L  all12_needs1
 L  all12_needs16
 L  all12_needs17
 L  all12_needs18
 G  all12_follows
 L  all13_needs2
 L  all13_needs3
 L  all13_needs5
 G  all13_follows
 L  all14_needs2
 L  all14_needs3
 L  all14_needs6
 G  all14_follows
 L  all15_needs2
 L  all15_needs3
 L  all15_needs7
 G  all15_follows
 L  all16_needs2
 L  all16_needs3
 L  all16_needs16
 L  all16_needs17
 G  all16_follows
 L  all17_needs2
 L  all17_needs4
 L  all17_needs5
 G  all17_follows
 L  all18_needs2
 L  all18_needs4
 L  all18_needs18
 G  all18_follows
 L  all19_needs2
 L  all19_needs5
 L  all19_needs18
 G  all19_follows
 L  all20_needs3
 L  all20_needs4
 L  all20_needs5
 G  all20_follows
 L  all21_needs3
 L  all21_needs4
 L  all21_needs5
 L  all21_needs6
 G  all21_follows
 L  all22_needs3
 L  all22_needs4
 L  all22_needs18
 G  all22_follows
 L  all23_needs3
 L  all23_needs5
 L  all23_needs8
 G  all23_follows
 L  all24_needs4
 L  all24_needs5
 L  all24_needs6
 G  all24_follows
 L  all25_needs4
 L  all25_needs5
 L  all25_needs6
 L  all25_needs7
 G  all25_follows
 L  all26_needs4
 L  all26_needs5
 L  all26_needs7
 L  all26_needs9
 G  all26_follows
 L  all27_needs4
 L  all27_needs6
 L  all27_needs7
 L  all27_needs8
 G  all27_follows
 L  all28_needs4
 L  all28_needs7
 L  all28_needs8
 G  all28_follows
 L  all29_needs5
 L  all29_needs6
 L  all29_needs7
 G  all29_follows
 L  all30_needs5
 L  all30_needs7
 L  all30_needs8
 L  all30_needs9
 G  all30_follows
 L  all31_needs5
 L  all31_needs7
 L  all31_needs8
 L  all31_needs10
 G  all31_follows
 L  all32_needs5
 L  all32_needs8
 L  all32_needs9
 G  all32_follows
 L  all33_needs5
 L  all33_needs9
 L  all33_needs10
 G  all33_follows
 L  all34_needs6
 L  all34_needs7
 L  all34_needs8
 G  all34_follows
 L  all35_needs6
 L  all35_needs7
 L  all35_needs8
 L  all35_needs9
 G  all35_follows
 L  all36_needs6
 L  all36_needs9
 L  all36_needs10
 G  all36_follows
 L  all37_needs7
 L  all37_needs8
 L  all37_needs9
 G  all37_follows
 L  all38_needs7
 L  all38_needs8
 L  all38_needs9
 L  all38_needs11
 G  all38_follows
 L  all39_needs7
 L  all39_needs10
 L  all39_needs12
 G  all39_follows
 L  all40_needs8
 L  all40_needs9
 L  all40_needs12
 L  all40_needs13
 G  all40_follows
 L  all41_needs8
 L  all41_needs10
 L  all41_needs12
 L  all41_needs13
 G  all41_follows
 L  all42_needs8
 L  all42_needs11
 L  all42_needs12
 G  all42_follows
 L  all43_needs9
 L  all43_needs10
 L  all43_needs11
 G  all43_follows
 L  all44_needs9
 L  all44_needs10
 L  all44_needs11
 L  all44_needs14
 G  all44_follows
 L  all45_needs9
 L  all45_needs10
 L  all45_needs12
 G  all45_follows
 L  all46_needs9
 L  all46_needs10
 L  all46_needs13
 L  all46_needs14
 G  all46_follows
 L  all47_needs9
 L  all47_needs11
 L  all47_needs12
 L  all47_needs13
 G  all47_follows
 L  all48_needs9
 L  all48_needs11
 L  all48_needs12
 L  all48_needs14
 G  all48_follows
 L  all49_needs9
 L  all49_needs11
 L  all49_needs14
 G  all49_follows
 L  all50_needs10
 L  all50_needs11
 L  all50_needs12
 L  all50_needs14
 G  all50_follows
 L  all51_needs10
 L  all51_needs11
 L  all51_needs13
 G  all51_follows
 L  all52_needs10
 L  all52_needs11
 L  all52_needs13
 L  all52_needs15
 G  all52_follows
 L  all53_needs10
 L  all53_needs12
 L  all53_needs13
 G  all53_follows
 L  all54_needs11
 L  all54_needs12
 L  all54_needs13
 G  all54_follows
 L  all55_needs11
 L  all55_needs12
 L  all55_needs13
 L  all55_needs14
 G  all55_follows
 L  all56_needs11
 L  all56_needs13
 L  all56_needs14
 G  all56_follows
 L  all57_needs11
 L  all57_needs13
 L  all57_needs15
 L  all57_needs16
 G  all57_follows
 L  all58_needs12
 L  all58_needs13
 L  all58_needs14
 L  all58_needs15
 G  all58_follows
 L  all59_needs12
 L  all59_needs13
 L  all59_needs15
 L  all59_needs16
 G  all59_follows
 L  all60_needs12
 L  all60_needs13
 L  all60_needs15
 L  all60_needs17
 G  all60_follows
 L  all61_needs12
 L  all61_needs15
 L  all61_needs16
 L  all61_needs17
 G  all61_follows
 L  all62_needs13
 L  all62_needs14
 L  all62_needs15
 G  all62_follows
 L  all63_needs13
 L  all63_needs14
 L  all63_needs15
 L  all63_needs16
 G  all63_follows
 L  all64_needs13
 L  all64_needs15
 L  all64_needs16
 G  all64_follows
 L  all65_needs13
 L  all65_needs15
 L  all65_needs17
 L  all65_needs18
 G  all65_follows
 L  all66_needs13
 L  all66_needs16
 L  all66_needs17
 G  all66_follows
 L  all67_needs14
 L  all67_needs15
 L  all67_needs16
 L  all67_needs17
 G  all67_follows
 L  all68_needs15
 L  all68_needs16
 L  all68_needs17
 G  all68_follows
 L  all69_needs15
 L  all69_needs16
 L  all69_needs17
 L  all69_needs18
 G  all69_follows
 L  all70_needs16
 L  all70_needs17
 L  all70_needs18
 G  all70_follows
 L  budget
COLUMNS
    MARKER  'MARKER'  'INTORG'
    has1  all1_needs1  -1
    has1  all1_follows  -1
    has1  all2_needs1  -1
    has1  all2_follows  -1
    has1  all3_needs1  -1
    has1  all3_follows  -1
    has1  all4_needs1  -1
    has1  all4_follows  -1
    has1  all5_needs1  -1
    has1  all5_follows  -1
    has1  all6_needs1  -1
    has1  all6_follows  -1
    has1  all7_needs1  -1
    has1  all7_follows  -1
    has1  all8_needs1  -1
    has1  all8_follows  -1
    has1  all9_needs1  -1
    has1  all9_follows  -1
    has1  all10_needs1  -1
    has1  all10_follows  -1
    has1  all11_needs1  -1
    has1  all11_follows  -1
    has1  all12_needs1  -1
    has1  all12_follows  -1
    has1  budget  1
    has2  all1_needs2  -1
    has2  all1_follows  -1
    has2  all2_needs2  -1
    has2  all2_follows  -1
    has2  all3_needs2  -1
    has2  all3_follows  -1
    has2  all4_needs2  -1
    has2  all4_follows  -1
    has2  all5_needs2  -1
    has2  all5_follows  -1
    has2  all6_needs2  -1
    has2  all6_follows  -1
    has2  all7_needs2  -1
    has2  all7_follows  -1
    has2  all13_needs2  -1
    has2  all13_follows  -1
    has2  all14_needs2  -1
    has2  all14_follows  -1
    has2  all15_needs2  -1
    has2  all15_follows  -1
    has2  all16_needs2  -1
    has2  all16_follows  -1
    has2  all17_needs2  -1
    has2  all17_follows  -1
    has2  all18_needs2  -1
    has2  all18_follows  -1
    has2  all19_needs2  -1
    has2  all19_follows  -1
    has2  budget  1
    has3  all1_needs3  -1
    has3  all1_follows  -1
    has3  all2_needs3  -1
    has3  all2_follows  -1
    has3  all3_needs3  -1
    has3  all3_follows  -1
    has3  all8_needs3  -1
    has3  all8_follows  -1
    has3  all13_needs3  -1
    has3  all13_follows  -1
    has3  all14_needs3  -1
    has3  all14_follows  -1
    has3  all15_needs3  -1
    has3  all15_follows  -1
    has3  all16_needs3  -1
    has3  all16_follows  -1
    has3  all20_needs3  -1
    has3  all20_follows  -1
    has3  all21_needs3  -1
    has3  all21_follows  -1
    has3  all22_needs3  -1
    has3  all22_follows  -1
    has3  all23_needs3  -1
    has3  all23_follows  -1
    has3  budget  1
    has4  all4_needs4  -1
    has4  all4_follows  -1
    has4  all5_needs4  -1
    has4  all5_follows  -1
    has4  all8_needs4  -1
    has4  all8_follows  -1
    has4  all9_needs4  -1
    has4  all9_follows  -1
    has4  all17_needs4  -1
    has4  all17_follows  -1
    has4  all18_needs4  -1
    has4  all18_follows  -1
    has4  all20_needs4  -1
    has4  all20_follows  -1
    has4  all21_needs4  -1
    has4  all21_follows  -1
    has4  all22_needs4  -1
    has4  all22_follows  -1
    has4  all24_needs4  -1
    has4  all24_follows  -1
    has4  all25_needs4  -1
    has4  all25_follows  -1
    has4  all26_needs4  -1
    has4  all26_follows  -1
    has4  all27_needs4  -1
    has4  all27_follows  -1
    has4  all28_needs4  -1
    has4  all28_follows  -1
    has4  budget  1
    has5  all6_needs5  -1
    has5  all6_follows  -1
    has5  all13_needs5  -1
    has5  all13_follows  -1
    has5  all17_needs5  -1
    has5  all17_follows  -1
    has5  all19_needs5  -1
    has5  all19_follows  -1
    has5  all20_needs5  -1
    has5  all20_follows  -1
    has5  all21_needs5  -1
    has5  all21_follows  -1
    has5  all23_needs5  -1
    has5  all23_follows  -1
    has5  all24_needs5  -1
    has5  all24_follows  -1
    has5  all25_needs5  -1
    has5  all25_follows  -1
    has5  all26_needs5  -1
    has5  all26_follows  -1
    has5  all29_needs5  -1
    has5  all29_follows  -1
    has5  all30_needs5  -1
    has5  all30_follows  -1
    has5  all31_needs5  -1
    has5  all31_follows  -1
    has5  all32_needs5  -1
    has5  all32_follows  -1
    has5  all33_needs5  -1
    has5  all33_follows  -1
    has5  budget  1
    has6  all14_needs6  -1
    has6  all14_follows  -1
    has6  all21_needs6  -1
    has6  all21_follows  -1
    has6  all24_needs6  -1
    has6  all24_follows  -1
    has6  all25_needs6  -1
    has6  all25_follows  -1
    has6  all27_needs6  -1
    has6  all27_follows  -1
    has6  all29_needs6  -1
    has6  all29_follows  -1
    has6  all34_needs6  -1
    has6  all34_follows  -1
    has6  all35_needs6  -1
    has6  all35_follows  -1
    has6  all36_needs6  -1
    has6  all36_follows  -1
    has6  budget  1
    has7  all15_needs7  -1
    has7  all15_follows  -1
    has7  all25_needs7  -1
    has7  all25_follows  -1
    has7  all26_needs7  -1
    has7  all26_follows  -1
    has7  all27_needs7  -1
    has7  all27_follows  -1
    has7  all28_needs7  -1
    has7  all28_follows  -1
    has7  all29_needs7  -1
    has7  all29_follows  -1
    has7  all30_needs7  -1
    has7  all30_follows  -1
    has7  all31_needs7  -1
    has7  all31_follows  -1
    has7  all34_needs7  -1
    has7  all34_follows  -1
    has7  all35_needs7  -1
    has7  all35_follows  -1
    has7  all37_needs7  -1
    has7  all37_follows  -1
    has7  all38_needs7  -1
    has7  all38_follows  -1
    has7  all39_needs7  -1
    has7  all39_follows  -1
    has7  budget  1
    has8  all23_needs8  -1
    has8  all23_follows  -1
    has8  all27_needs8  -1
    has8  all27_follows  -1
    has8  all28_needs8  -1
    has8  all28_follows  -1
    has8  all30_needs8  -1
    has8  all30_follows  -1
    has8  all31_needs8  -1
    has8  all31_follows  -1
    has8  all32_needs8  -1
    has8  all32_follows  -1
    has8  all34_needs8  -1
    has8  all34_follows  -1
    has8  all35_needs8  -1
    has8  all35_follows  -1
    has8  all37_needs8  -1
    has8  all37_follows  -1
    has8  all38_needs8  -1
    has8  all38_follows  -1
    has8  all40_needs8  -1
    has8  all40_follows  -1
    has8  all41_needs8  -1
    has8  all41_follows  -1
    has8  all42_needs8  -1
    has8  all42_follows  -1
    has8  budget  1
    has9  all26_needs9  -1
    has9  all26_follows  -1
    has9  all30_needs9  -1
    has9  all30_follows  -1
    has9  all32_needs9  -1
    has9  all32_follows  -1
    has9  all33_needs9  -1
    has9  all33_follows  -1
    has9  all35_needs9  -1
    has9  all35_follows  -1
    has9  all36_needs9  -1
    has9  all36_follows  -1
    has9  all37_needs9  -1
    has9  all37_follows  -1
    has9  all38_needs9  -1
    has9  all38_follows  -1
    has9  all40_needs9  -1
    has9  all40_follows  -1
    has9  all43_needs9  -1
    has9  all43_follows  -1
    has9  all44_needs9  -1
    has9  all44_follows  -1
    has9  all45_needs9  -1
    has9  all45_follows  -1
    has9  all46_needs9  -1
    has9  all46_follows  -1
    has9  all47_needs9  -1
    has9  all47_follows  -1
    has9  all48_needs9  -1
    has9  all48_follows  -1
    has9  all49_needs9  -1
    has9  all49_follows  -1
    has9  budget  1
    has10  all31_needs10  -1
    has10  all31_follows  -1
    has10  all33_needs10  -1
    has10  all33_follows  -1
    has10  all36_needs10  -1
    has10  all36_follows  -1
    has10  all39_needs10  -1
    has10  all39_follows  -1
    has10  all41_needs10  -1
    has10  all41_follows  -1
    has10  all43_needs10  -1
    has10  all43_follows  -1
    has10  all44_needs10  -1
    has10  all44_follows  -1
    has10  all45_needs10  -1
    has10  all45_follows  -1
    has10  all46_needs10  -1
    has10  all46_follows  -1
    has10  all50_needs10  -1
    has10  all50_follows  -1
    has10  all51_needs10  -1
    has10  all51_follows  -1
    has10  all52_needs10  -1
    has10  all52_follows  -1
    has10  all53_needs10  -1
    has10  all53_follows  -1
    has10  budget  1
    has11  all38_needs11  -1
    has11  all38_follows  -1
    has11  all42_needs11  -1
    has11  all42_follows  -1
    has11  all43_needs11  -1
    has11  all43_follows  -1
    has11  all44_needs11  -1
    has11  all44_follows  -1
    has11  all47_needs11  -1
    has11  all47_follows  -1
    has11  all48_needs11  -1
    has11  all48_follows  -1
    has11  all49_needs11  -1
    has11  all49_follows  -1
    has11  all50_needs11  -1
    has11  all50_follows  -1
    has11  all51_needs11  -1
    has11  all51_follows  -1
    has11  all52_needs11  -1
    has11  all52_follows  -1
    has11  all54_needs11  -1
    has11  all54_follows  -1
    has11  all55_needs11  -1
    has11  all55_follows  -1
    has11  all56_needs11  -1
    has11  all56_follows  -1
    has11  all57_needs11  -1
    has11  all57_follows  -1
    has11  budget  1
    has12  all39_needs12  -1
    has12  all39_follows  -1
    has12  all40_needs12  -1
    has12  all40_follows  -1
    has12  all41_needs12  -1
    has12  all41_follows  -1
    has12  all42_needs12  -1
    has12  all42_follows  -1
    has12  all45_needs12  -1
    has12  all45_follows  -1
    has12  all47_needs12  -1
    has12  all47_follows  -1
    has12  all48_needs12  -1
    has12  all48_follows  -1
    has12  all50_needs12  -1
    has12  all50_follows  -1
    has12  all53_needs12  -1
    has12  all53_follows  -1
    has12  all54_needs12  -1
    has12  all54_follows  -1
    has12  all55_needs12  -1
    has12  all55_follows  -1
    has12  all58_needs12  -1
    has12  all58_follows  -1
    has12  all59_needs12  -1
    has12  all59_follows  -1
    has12  all60_needs12  -1
    has12  all60_follows  -1
    has12  all61_needs12  -1
    has12  all61_follows  -1
    has12  budget  1
    has13  all40_needs13  -1
    has13  all40_follows  -1
    has13  all41_needs13  -1
    has13  all41_follows  -1
    has13  all46_needs13  -1
    has13  all46_follows  -1
    has13  all47_needs13  -1
    has13  all47_follows  -1
    has13  all51_needs13  -1
    has13  all51_follows  -1
    has13  all52_needs13  -1
    has13  all52_follows  -1
    has13  all53_needs13  -1
    has13  all53_follows  -1
    has13  all54_needs13  -1
    has13  all54_follows  -1
    has13  all55_needs13  -1
    has13  all55_follows  -1
    has13  all56_needs13  -1
    has13  all56_follows  -1
    has13  all57_needs13  -1
    has13  all57_follows  -1
    has13  all58_needs13  -1
    has13  all58_follows  -1
    has13  all59_needs13  -1
    has13  all59_follows  -1
    has13  all60_needs13  -1
    has13  all60_follows  -1
    has13  all62_needs13  -1
    has13  all62_follows  -1
    has13  all63_needs13  -1
    has13  all63_follows  -1
    has13  all64_needs13  -1
    has13  all64_follows  -1
    has13  all65_needs13  -1
    has13  all65_follows  -1
    has13  all66_needs13  -1
    has13  all66_follows  -1
    has13  budget  1
    has14  all10_needs14  -1
    has14  all10_follows  -1
    has14  all44_needs14  -1
    has14  all44_follows  -1
    has14  all46_needs14  -1
    has14  all46_follows  -1
    has14  all48_needs14  -1
    has14  all48_follows  -1
    has14  all49_needs14  -1
    has14  all49_follows  -1
    has14  all50_needs14  -1
    has14  all50_follows  -1
    has14  all55_needs14  -1
    has14  all55_follows  -1
    has14  all56_needs14  -1
    has14  all56_follows  -1
    has14  all58_needs14  -1
    has14  all58_follows  -1
    has14  all62_needs14  -1
    has14  all62_follows  -1
    has14  all63_needs14  -1
    has14  all63_follows  -1
    has14  all67_needs14  -1
    has14  all67_follows  -1
    has14  budget  1
    has15  all10_needs15  -1
    has15  all10_follows  -1
    has15  all11_needs15  -1
    has15  all11_follows  -1
    has15  all52_needs15  -1
    has15  all52_follows  -1
    has15  all57_needs15  -1
    has15  all57_follows  -1
    has15  all58_needs15  -1
    has15  all58_follows  -1
    has15  all59_needs15  -1
    has15  all59_follows  -1
    has15  all60_needs15  -1
    has15  all60_follows  -1
    has15  all61_needs15  -1
    has15  all61_follows  -1
    has15  all62_needs15  -1
    has15  all62_follows  -1
    has15  all63_needs15  -1
    has15  all63_follows  -1
    has15  all64_needs15  -1
    has15  all64_follows  -1
    has15  all65_needs15  -1
    has15  all65_follows  -1
    has15  all67_needs15  -1
    has15  all67_follows  -1
    has15  all68_needs15  -1
    has15  all68_follows  -1
    has15  all69_needs15  -1
    has15  all69_follows  -1
    has15  budget  1
    has16  all1_needs16  -1
    has16  all1_follows  -1
    has16  all11_needs16  -1
    has16  all11_follows  -1
    has16  all12_needs16  -1
    has16  all12_follows  -1
    has16  all16_needs16  -1
    has16  all16_follows  -1
    has16  all57_needs16  -1
    has16  all57_follows  -1
    has16  all59_needs16  -1
    has16  all59_follows  -1
    has16  all61_needs16  -1
    has16  all61_follows  -1
    has16  all63_needs16  -1
    has16  all63_follows  -1
    has16  all64_needs16  -1
    has16  all64_follows  -1
    has16  all66_needs16  -1
    has16  all66_follows  -1
    has16  all67_needs16  -1
    has16  all67_follows  -1
    has16  all68_needs16  -1
    has16  all68_follows  -1
    has16  all69_needs16  -1
    has16  all69_follows  -1
    has16  all70_needs16  -1
    has16  all70_follows  -1
    has16  budget  1
    has17  all2_needs17  -1
    has17  all2_follows  -1
    has17  all5_needs17  -1
    has17  all5_follows  -1
    has17  all7_needs17  -1
    has17  all7_follows  -1
    has17  all11_needs17  -1
    has17  all11_follows  -1
    has17  all12_needs17  -1
    has17  all12_follows  -1
    has17  all16_needs17  -1
    has17  all16_follows  -1
    has17  all60_needs17  -1
    has17  all60_follows  -1
    has17  all61_needs17  -1
    has17  all61_follows  -1
    has17  all65_needs17  -1
    has17  all65_follows  -1
    has17  all66_needs17  -1
    has17  all66_follows  -1
    has17  all67_needs17  -1
    has17  all67_follows  -1
    has17  all68_needs17  -1
    has17  all68_follows  -1
    has17  all69_needs17  -1
    has17  all69_follows  -1
    has17  all70_needs17  -1
    has17  all70_follows  -1
    has17  budget  1
    has18  all3_needs18  -1
    has18  all3_follows  -1
    has18  all6_needs18  -1
    has18  all6_follows  -1
    has18  all8_needs18  -1
    has18  all8_follows  -1
    has18  all9_needs18  -1
    has18  all9_follows  -1
    has18  all10_needs18  -1
    has18  all10_follows  -1
    has18  all12_needs18  -1
    has18  all12_follows  -1
    has18  all18_needs18  -1
    has18  all18_follows  -1
    has18  all19_needs18  -1
    has18  all19_follows  -1
    has18  all22_needs18  -1
    has18  all22_follows  -1
    has18  all65_needs18  -1
    has18  all65_follows  -1
    has18  all69_needs18  -1
    has18  all69_follows  -1
    has18  all70_needs18  -1
    has18  all70_follows  -1
    has18  budget  1
    MARKER  'MARKER'  'INTEND'
    all1  obj  96
    all1  all1_needs1  1
    all1  all1_needs2  1
    all1  all1_needs3  1
    all1  all1_needs16  1
    all1  all1_follows  1
    all2  obj  91
    all2  all2_needs1  1
    all2  all2_needs2  1
    all2  all2_needs3  1
    all2  all2_needs17  1
    all2  all2_follows  1
    all3  obj  36
    all3  all3_needs1  1
    all3  all3_needs2  1
    all3  all3_needs3  1
    all3  all3_needs18  1
    all3  all3_follows  1
    all4  obj  -75
    all4  all4_needs1  1
    all4  all4_needs2  1
    all4  all4_needs4  1
    all4  all4_follows  1
    all5  obj  75
    all5  all5_needs1  1
    all5  all5_needs2  1
    all5  all5_needs4  1
    all5  all5_needs17  1
    all5  all5_follows  1
    all6  obj  12
    all6  all6_needs1  1
    all6  all6_needs2  1
    all6  all6_needs5  1
    all6  all6_needs18  1
    all6  all6_follows  1
    all7  obj  76
    all7  all7_needs1  1
    all7  all7_needs2  1
    all7  all7_needs17  1
    all7  all7_follows  1
    all8  obj  -88
    all8  all8_needs1  1
    all8  all8_needs3  1
    all8  all8_needs4  1
    all8  all8_needs18  1
    all8  all8_follows  1
    all9  obj  80
    all9  all9_needs1  1
    all9  all9_needs4  1
    all9  all9_needs18  1
    all9  all9_follows  1
    all10  obj  9
    all10  all10_needs1  1
    all10  all10_needs14  1
    all10  all10_needs15  1
    all10  all10_needs18  1
    all10  all10_follows  1
    all11  obj  71
    all11  all11_needs1  1
    all11  all11_needs15  1
    all11  all11_needs16  1
    all11  all11_needs17  1
    all11  all11_follows  1
    all12  obj  58
    all12  all12_needs1  1
    all12  all12_needs16  1
    all12  all12_needs17  1
    all12  all12_needs18  1
    all12  all12_follows  1
    all13  obj  87
    all13  all13_needs2  1
    all13  all13_needs3  1
    all13  all13_needs5  1
    all13  all13_follows  1
    all14  obj  11
    all14  all14_needs2  1
    all14  all14_needs3  1
    all14  all14_needs6  1
    all14  all14_follows  1
    all15  obj  34
    all15  all15_needs2  1
    all15  all15_needs3  1
    all15  all15_needs7  1
    all15  all15_follows  1
    all16  obj  79
    all16  all16_needs2  1
    all16  all16_needs3  1
    all16  all16_needs16  1
    all16  all16_needs17  1
    all16  all16_follows  1
    all17  obj  38
    all17  all17_needs2  1
    all17  all17_needs4  1
    all17  all17_needs5  1
    all17  all17_follows  1
    all18  obj  34
    all18  all18_needs2  1
    all18  all18_needs4  1
    all18  all18_needs18  1
    all18  all18_follows  1
    all19  obj  69
    all19  all19_needs2  1
    all19  all19_needs5  1
    all19  all19_needs18  1
    all19  all19_follows  1
    all20  obj  68
    all20  all20_needs3  1
    all20  all20_needs4  1
    all20  all20_needs5  1
    all20  all20_follows  1
    all21  obj  -87
    all21  all21_needs3  1
    all21  all21_needs4  1
    all21  all21_needs5  1
    all21  all21_needs6  1
    all21  all21_follows  1
    all22  obj  86
    all22  all22_needs3  1
    all22  all22_needs4  1
    all22  all22_needs18  1
    all22  all22_follows  1
    all23  obj  -80
    all23  all23_needs3  1
    all23  all23_needs5  1
    all23  all23_needs8  1
    all23  all23_follows  1
    all24  obj  -81
    all24  all24_needs4  1
    all24  all24_needs5  1
    all24  all24_needs6  1
    all24  all24_follows  1
    all25  obj  -35
    all25  all25_needs4  1
    all25  all25_needs5  1
    all25  all25_needs6  1
    all25  all25_needs7  1
    all25  all25_follows  1
    all26  obj  -13
    all26  all26_needs4  1
    all26  all26_needs5  1
    all26  all26_needs7  1
    all26  all26_needs9  1
    all26  all26_follows  1
    all27  obj  -38
    all27  all27_needs4  1
    all27  all27_needs6  1
    all27  all27_needs7  1
    all27  all27_needs8  1
    all27  all27_follows  1
    all28  obj  77
    all28  all28_needs4  1
    all28  all28_needs7  1
    all28  all28_needs8  1
    all28  all28_follows  1
    all29  obj  99
    all29  all29_needs5  1
    all29  all29_needs6  1
    all29  all29_needs7  1
    all29  all29_follows  1
    all30  obj  53
    all30  all30_needs5  1
    all30  all30_needs7  1
    all30  all30_needs8  1
    all30  all30_needs9  1
    all30  all30_follows  1
    all31  obj  34
    all31  all31_needs5  1
    all31  all31_needs7  1
    all31  all31_needs8  1
    all31  all31_needs10  1
    all31  all31_follows  1
    all32  obj  24
    all32  all32_needs5  1
    all32  all32_needs8  1
    all32  all32_needs9  1
    all32  all32_follows  1
    all33  obj  -54
    all33  all33_needs5  1
    all33  all33_needs9  1
    all33  all33_needs10  1
    all33  all33_follows  1
    all34  obj  -76
    all34  all34_needs6  1
    all34  all34_needs7  1
    all34  all34_needs8  1
    all34  all34_follows  1
    all35  obj  -37
    all35  all35_needs6  1
    all35  all35_needs7  1
    all35  all35_needs8  1
    all35  all35_needs9  1
    all35  all35_follows  1
    all36  obj  -55
    all36  all36_needs6  1
    all36  all36_needs9  1
    all36  all36_needs10  1
    all36  all36_follows  1
    all37  obj  -28
    all37  all37_needs7  1
    all37  all37_needs8  1
    all37  all37_needs9  1
    all37  all37_follows  1
    all38  obj  14
    all38  all38_needs7  1
    all38  all38_needs8  1
    all38  all38_needs9  1
    all38  all38_needs11  1
    all38  all38_follows  1
    all39  obj  79
    all39  all39_needs7  1
    all39  all39_needs10  1
    all39  all39_needs12  1
    all39  all39_follows  1
    all40  obj  -73
    all40  all40_needs8  1
    all40  all40_needs9  1
    all40  all40_needs12  1
    all40  all40_needs13  1
    all40  all40_follows  1
    all41  obj  -52
    all41  all41_needs8  1
    all41  all41_needs10  1
    all41  all41_needs12  1
    all41  all41_needs13  1
    all41  all41_follows  1
    all42  obj  -9
    all42  all42_needs8  1
    all42  all42_needs11  1
    all42  all42_needs12  1
    all42  all42_follows  1
    all43  obj  -18
    all43  all43_needs9  1
    all43  all43_needs10  1
    all43  all43_needs11  1
    all43  all43_follows  1
    all44  obj  -47
    all44  all44_needs9  1
    all44  all44_needs10  1
    all44  all44_needs11  1
    all44  all44_needs14  1
    all44  all44_follows  1
    all45  obj  -9
    all45  all45_needs9  1
    all45  all45_needs10  1
    all45  all45_needs12  1
    all45  all45_follows  1
    all46  obj  -29
    all46  all46_needs9  1
    all46  all46_needs10  1
    all46  all46_needs13  1
    all46  all46_needs14  1
    all46  all46_follows  1
    all47  obj  81
    all47  all47_needs9  1
    all47  all47_needs11  1
    all47  all47_needs12  1
    all47  all47_needs13  1
    all47  all47_follows  1
    all48  obj  -90
    all48  all48_needs9  1
    all48  all48_needs11  1
    all48  all48_needs12  1
    all48  all48_needs14  1
    all48  all48_follows  1
    all49  obj  7
    all49  all49_needs9  1
    all49  all49_needs11  1
    all49  all49_needs14  1
    all49  all49_follows  1
    all50  obj  43
    all50  all50_needs10  1
    all50  all50_needs11  1
    all50  all50_needs12  1
    all50  all50_needs14  1
    all50  all50_follows  1
    all51  obj  87
    all51  all51_needs10  1
    all51  all51_needs11  1
    all51  all51_needs13  1
    all51  all51_follows  1
    all52  obj  -13
    all52  all52_needs10  1
    all52  all52_needs11  1
    all52  all52_needs13  1
    all52  all52_needs15  1
    all52  all52_follows  1
    all53  obj  21
    all53  all53_needs10  1
    all53  all53_needs12  1
    all53  all53_needs13  1
    all53  all53_follows  1
    all54  obj  -87
    all54  all54_needs11  1
    all54  all54_needs12  1
    all54  all54_needs13  1
    all54  all54_follows  1
    all55  obj  -39
    all55  all55_needs11  1
    all55  all55_needs12  1
    all55  all55_needs13  1
    all55  all55_needs14  1
    all55  all55_follows  1
    all56  obj  -93
    all56  all56_needs11  1
    all56  all56_needs13  1
    all56  all56_needs14  1
    all56  all56_follows  1
    all57  obj  -90
    all57  all57_needs11  1
    all57  all57_needs13  1
    all57  all57_needs15  1
    all57  all57_needs16  1
    all57  all57_follows  1
    all58  obj  -8
    all58  all58_needs12  1
    all58  all58_needs13  1
    all58  all58_needs14  1
    all58  all58_needs15  1
    all58  all58_follows  1
    all59  obj  -39
    all59  all59_needs12  1
    all59  all59_needs13  1
    all59  all59_needs15  1
    all59  all59_needs16  1
    all59  all59_follows  1
    all60  obj  43
    all60  all60_needs12  1
    all60  all60_needs13  1
    all60  all60_needs15  1
    all60  all60_needs17  1
    all60  all60_follows  1
    all61  obj  94
    all61  all61_needs12  1
    all61  all61_needs15  1
    all61  all61_needs16  1
    all61  all61_needs17  1
    all61  all61_follows  1
    all62  obj  -9
    all62  all62_needs13  1
    all62  all62_needs14  1
    all62  all62_needs15  1
    all62  all62_follows  1
    all63  obj  -46
    all63  all63_needs13  1
    all63  all63_needs14  1
    all63  all63_needs15  1
    all63  all63_needs16  1
    all63  all63_follows  1
    all64  obj  -77
    all64  all64_needs13  1
    all64  all64_needs15  1
    all64  all64_needs16  1
    all64  all64_follows  1
    all65  obj  -8
    all65  all65_needs13  1
    all65  all65_needs15  1
    all65  all65_needs17  1
    all65  all65_needs18  1
    all65  all65_follows  1
    all66  obj  -34
    all66  all66_needs13  1
    all66  all66_needs16  1
    all66  all66_needs17  1
    all66  all66_follows  1
    all67  obj  -18
    all67  all67_needs14  1
    all67  all67_needs15  1
    all67  all67_needs16  1
    all67  all67_needs17  1
    all67  all67_follows  1
    all68  obj  -39
    all68  all68_needs15  1
    all68  all68_needs16  1
    all68  all68_needs17  1
    all68  all68_follows  1
    all69  obj  -12
    all69  all69_needs15  1
    all69  all69_needs16  1
    all69  all69_needs17  1
    all69  all69_needs18  1
    all69  all69_follows  1
    all70  obj  -57
    all70  all70_needs16  1
    all70  all70_needs17  1
    all70  all70_needs18  1
    all70  all70_follows  1
RHS
    RHS1  all1_follows  -3
    RHS1  all2_follows  -3
    RHS1  all3_follows  -3
    RHS1  all4_follows  -2
    RHS1  all5_follows  -3
    RHS1  all6_follows  -3
    RHS1  all7_follows  -2
    RHS1  all8_follows  -3
    RHS1  all9_follows  -2
    RHS1  all10_follows  -3
    RHS1  all11_follows  -3
    RHS1  all12_follows  -3
    RHS1  all13_follows  -2
    RHS1  all14_follows  -2
    RHS1  all15_follows  -2
    RHS1  all16_follows  -3
    RHS1  all17_follows  -2
    RHS1  all18_follows  -2
    RHS1  all19_follows  -2
    RHS1  all20_follows  -2
    RHS1  all21_follows  -3
    RHS1  all22_follows  -2
    RHS1  all23_follows  -2
    RHS1  all24_follows  -2
    RHS1  all25_follows  -3
    RHS1  all26_follows  -3
    RHS1  all27_follows  -3
    RHS1  all28_follows  -2
    RHS1  all29_follows  -2
    RHS1  all30_follows  -3
    RHS1  all31_follows  -3
    RHS1  all32_follows  -2
    RHS1  all33_follows  -2
    RHS1  all34_follows  -2
    RHS1  all35_follows  -3
    RHS1  all36_follows  -2
    RHS1  all37_follows  -2
    RHS1  all38_follows  -3
    RHS1  all39_follows  -2
    RHS1  all40_follows  -3
    RHS1  all41_follows  -3
    RHS1  all42_follows  -2
    RHS1  all43_follows  -2
    RHS1  all44_follows  -3
    RHS1  all45_follows  -2
    RHS1  all46_follows  -3
    RHS1  all47_follows  -3
    RHS1  all48_follows  -3
    RHS1  all49_follows  -2
    RHS1  all50_follows  -3
    RHS1  all51_follows  -2
    RHS1  all52_follows  -3
    RHS1  all53_follows  -2
    RHS1  all54_follows  -2
    RHS1  all55_follows  -3
    RHS1  all56_follows  -2
    RHS1  all57_follows  -3
    RHS1  all58_follows  -3
    RHS1  all59_follows  -3
    RHS1  all60_follows  -3
    RHS1  all61_follows  -3
    RHS1  all62_follows  -2
    RHS1  all63_follows  -3
    RHS1  all64_follows  -2
    RHS1  all65_follows  -3
    RHS1  all66_follows  -2
    RHS1  all67_follows  -3
    RHS1  all68_follows  -2
    RHS1  all69_follows  -3
    RHS1  all70_follows  -2
    RHS1  budget  12
BOUNDS
 BV BND1  has1
 BV BND1  has2
 BV BND1  has3
 BV BND1  has4
 BV BND1  has5
 BV BND1  has6
 BV BND1  has7
 BV BND1  has8
 BV BND1  has9
 BV BND1  has10
 BV BND1  has11
 BV BND1  has12
 BV BND1  has13
 BV BND1  has14
 BV BND1  has15
 BV BND1  has16
 BV BND1  has17
 BV BND1  has18
 LO BND1  all1  0
 UP BND1  all1  1
 LO BND1  all2  0
 UP BND1  all2  1
 LO BND1  all3  0
 UP BND1  all3  1
 LO BND1  all4  0
 UP BND1  all4  1
 LO BND1  all5  0
 UP BND1  all5  1
 LO BND1  all6  0
 UP BND1  all6  1
 LO BND1  all7  0
 UP BND1  all7  1
 LO BND1  all8  0
 UP BND1  all8  1
 LO BND1  all9  0
 UP BND1  all9  1
 LO BND1  all10  0
 UP BND1  all10  1
 LO BND1  all11  0
 UP BND1  all11  1
 LO BND1  all12  0
 UP BND1  all12  1
 LO BND1  all13  0
 UP BND1  all13  1
 LO BND1  all14  0
 UP BND1  all14  1
 LO BND1  all15  0
 UP BND1  all15  1
 LO BND1  all16  0
 UP BND1  all16  1
 LO BND1  all17  0
 UP BND1  all17  1
 LO BND1  all18  0
 UP BND1  all18  1
 LO BND1  all19  0
 UP BND1  all19  1
 LO BND1  all20  0
 UP BND1  all20  1
 LO BND1  all21  0
 UP BND1  all21  1
 LO BND1  all22  0
 UP BND1  all22  1
 LO BND1  all23  0
 UP BND1  all23  1
 LO BND1  all24  0
 UP BND1  all24  1
 LO BND1  all25  0
 UP BND1  all25  1
 LO BND1  all26  0
 UP BND1  all26  1
 LO BND1  all27  0
 UP BND1  all27  1
 LO BND1  all28  0
 UP BND1  all28  1
 LO BND1  all29  0
 UP BND1  all29  1
 LO BND1  all30  0
 UP BND1  all30  1
 LO BND1  all31  0
 UP BND1  all31  1
 LO BND1  all32  0
 UP BND1  all32  1
 LO BND1  all33  0
 UP BND1  all33  1
 LO BND1  all34  0
 UP BND1  all34  1
 LO BND1  all35  0
 UP BND1  all35  1
 LO BND1  all36  0
 UP BND1  all36  1
 LO BND1  all37  0
 UP BND1  all37  1
 LO BND1  all38  0
 UP BND1  all38  1
 LO BND1  all39  0
 UP BND1  all39  1
 LO BND1  all40  0
 UP BND1  all40  1
 LO BND1  all41  0
 UP BND1  all41  1
 LO BND1  all42  0
 UP BND1  all42  1
 LO BND1  all43  0
 UP BND1  all43  1
 LO BND1  all44  0
 UP BND1  all44  1
 LO BND1  all45  0
 UP BND1  all45  1
 LO BND1  all46  0
 UP BND1  all46  1
 LO BND1  all47  0
 UP BND1  all47  1
 LO BND1  all48  0
 UP BND1  all48  1
 LO BND1  all49  0
 UP BND1  all49  1
 LO BND1  all50  0
 UP BND1  all50  1
 LO BND1  all51  0
 UP BND1  all51  1
 LO BND1  all52  0
 UP BND1  all52  1
 LO BND1  all53  0
 UP BND1  all53  1
 LO BND1  all54  0
 UP BND1  all54  1
 LO BND1  all55  0
 UP BND1  all55  1
 LO BND1  all56  0
 UP BND1  all56  1
 LO BND1  all57  0
 UP BND1  all57  1
 LO BND1  all58  0
 UP BND1  all58  1
 LO BND1  all59  0
 UP BND1  all59  1
 LO BND1  all60  0
 UP BND1  all60  1
 LO BND1  all61  0
 UP BND1  all61  1
 LO BND1  all62  0
 UP BND1  all62  1
 LO BND1  all63  0
 UP BND1  all63  1
 LO BND1  all64  0
 UP BND1  all64  1
 LO BND1  all65  0
 UP BND1  all65  1
 LO BND1  all66  0
 UP BND1  all66  1
 LO BND1  all67  0
 UP BND1  all67  1
 LO BND1  all68  0
 UP BND1  all68  1
 LO BND1  all69  0
 UP BND1  all69  1
 LO BND1  all70  0
 UP BND1  all70  1
ENDATA
