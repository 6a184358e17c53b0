\ Choose up to 12 of 18 features. Sets of three or four gain or lose money if all are chosen.
\ This is features.pip as a MILP, with a helper variable for each set.
Maximize
 obj: + 96 all1 + 91 all2 + 36 all3 - 75 all4 + 75 all5 + 12 all6
  + 76 all7 - 88 all8 + 80 all9 + 9 all10 + 71 all11 + 58 all12
  + 87 all13 + 11 all14 + 34 all15 + 79 all16 + 38 all17 + 34 all18
  + 69 all19 + 68 all20 - 87 all21 + 86 all22 - 80 all23 - 81 all24
  - 35 all25 - 13 all26 - 38 all27 + 77 all28 + 99 all29 + 53 all30
  + 34 all31 + 24 all32 - 54 all33 - 76 all34 - 37 all35 - 55 all36
  - 28 all37 + 14 all38 + 79 all39 - 73 all40 - 52 all41 - 9 all42
  - 18 all43 - 47 all44 - 9 all45 - 29 all46 + 81 all47 - 90 all48
  + 7 all49 + 43 all50 + 87 all51 - 13 all52 + 21 all53 - 87 all54
  - 39 all55 - 93 all56 - 90 all57 - 8 all58 - 39 all59 + 43 all60
  + 94 all61 - 9 all62 - 46 all63 - 77 all64 - 8 all65 - 34 all66
  - 18 all67 - 39 all68 - 12 all69 - 57 all70
Subject To
 all1_needs1: - 1 has1 + 1 all1 <= 0
 all1_needs2: - 1 has2 + 1 all1 <= 0
 all1_needs3: - 1 has3 + 1 all1 <= 0
 all1_needs16: - 1 has16 + 1 all1 <= 0
 all1_follows: - 1 has1 - 1 has2 - 1 has3 - 1 has16 + 1 all1 >= -3
 all2_needs1: - 1 has1 + 1 all2 <= 0
 all2_needs2: - 1 has2 + 1 all2 <= 0
 all2_needs3: - 1 has3 + 1 all2 <= 0
 all2_needs17: - 1 has17 + 1 all2 <= 0
 all2_follows: - 1 has1 - 1 has2 - 1 has3 - 1 has17 + 1 all2 >= -3
 all3_needs1: - 1 has1 + 1 all3 <= 0
 all3_needs2: - 1 has2 + 1 all3 <= 0
 all3_needs3: - 1 has3 + 1 all3 <= 0
 all3_needs18: - 1 has18 + 1 all3 <= 0
 all3_follows: - 1 has1 - 1 has2 - 1 has3 - 1 has18 + 1 all3 >= -3
 all4_needs1: - 1 has1 + 1 all4 <= 0
 all4_needs2: - 1 has2 + 1 all4 <= 0
 all4_needs4: - 1 has4 + 1 all4 <= 0
 all4_follows: - 1 has1 - 1 has2 - 1 has4 + 1 all4 >= -2
 all5_needs1: - 1 has1 + 1 all5 <= 0
 all5_needs2: - 1 has2 + 1 all5 <= 0
 all5_needs4: - 1 has4 + 1 all5 <= 0
 all5_needs17: - 1 has17 + 1 all5 <= 0
 all5_follows: - 1 has1 - 1 has2 - 1 has4 - 1 has17 + 1 all5 >= -3
 all6_needs1: - 1 has1 + 1 all6 <= 0
 all6_needs2: - 1 has2 + 1 all6 <= 0
 all6_needs5: - 1 has5 + 1 all6 <= 0
 all6_needs18: - 1 has18 + 1 all6 <= 0
 all6_follows: - 1 has1 - 1 has2 - 1 has5 - 1 has18 + 1 all6 >= -3
 all7_needs1: - 1 has1 + 1 all7 <= 0
 all7_needs2: - 1 has2 + 1 all7 <= 0
 all7_needs17: - 1 has17 + 1 all7 <= 0
 all7_follows: - 1 has1 - 1 has2 - 1 has17 + 1 all7 >= -2
 all8_needs1: - 1 has1 + 1 all8 <= 0
 all8_needs3: - 1 has3 + 1 all8 <= 0
 all8_needs4: - 1 has4 + 1 all8 <= 0
 all8_needs18: - 1 has18 + 1 all8 <= 0
 all8_follows: - 1 has1 - 1 has3 - 1 has4 - 1 has18 + 1 all8 >= -3
 all9_needs1: - 1 has1 + 1 all9 <= 0
 all9_needs4: - 1 has4 + 1 all9 <= 0
 all9_needs18: - 1 has18 + 1 all9 <= 0
 all9_follows: - 1 has1 - 1 has4 - 1 has18 + 1 all9 >= -2
 all10_needs1: - 1 has1 + 1 all10 <= 0
 all10_needs14: - 1 has14 + 1 all10 <= 0
 all10_needs15: - 1 has15 + 1 all10 <= 0
 all10_needs18: - 1 has18 + 1 all10 <= 0
 all10_follows: - 1 has1 - 1 has14 - 1 has15 - 1 has18 + 1 all10 >= -3
 all11_needs1: - 1 has1 + 1 all11 <= 0
 all11_needs15: - 1 has15 + 1 all11 <= 0
 all11_needs16: - 1 has16 + 1 all11 <= 0
 all11_needs17: - 1 has17 + 1 all11 <= 0
 all11_follows: - 1 has1 - 1 has15 - 1 has16 - 1 has17 + 1 all11 >= -3
 all12_needs1: - 1 has1 + 1 all12 <= 0
 all12_needs16: - 1 has16 + 1 all12 <= 0
 all12_needs17: - 1 has17 + 1 all12 <= 0
 all12_needs18: - 1 has18 + 1 all12 <= 0
 all12_follows: - 1 has1 - 1 has16 - 1 has17 - 1 has18 + 1 all12 >= -3
 all13_needs2: - 1 has2 + 1 all13 <= 0
 all13_needs3: - 1 has3 + 1 all13 <= 0
 all13_needs5: - 1 has5 + 1 all13 <= 0
 all13_follows: - 1 has2 - 1 has3 - 1 has5 + 1 all13 >= -2
 all14_needs2: - 1 has2 + 1 all14 <= 0
 all14_needs3: - 1 has3 + 1 all14 <= 0
 all14_needs6: - 1 has6 + 1 all14 <= 0
 all14_follows: - 1 has2 - 1 has3 - 1 has6 + 1 all14 >= -2
 all15_needs2: - 1 has2 + 1 all15 <= 0
 all15_needs3: - 1 has3 + 1 all15 <= 0
 all15_needs7: - 1 has7 + 1 all15 <= 0
 all15_follows: - 1 has2 - 1 has3 - 1 has7 + 1 all15 >= -2
 all16_needs2: - 1 has2 + 1 all16 <= 0
 all16_needs3: - 1 has3 + 1 all16 <= 0
 all16_needs16: - 1 has16 + 1 all16 <= 0
 all16_needs17: - 1 has17 + 1 all16 <= 0
 all16_follows: - 1 has2 - 1 has3 - 1 has16 - 1 has17 + 1 all16 >= -3
 all17_needs2: - 1 has2 + 1 all17 <= 0
 all17_needs4: - 1 has4 + 1 all17 <= 0
 all17_needs5: - 1 has5 + 1 all17 <= 0
 all17_follows: - 1 has2 - 1 has4 - 1 has5 + 1 all17 >= -2
 all18_needs2: - 1 has2 + 1 all18 <= 0
 all18_needs4: - 1 has4 + 1 all18 <= 0
 all18_needs18: - 1 has18 + 1 all18 <= 0
 all18_follows: - 1 has2 - 1 has4 - 1 has18 + 1 all18 >= -2
 all19_needs2: - 1 has2 + 1 all19 <= 0
 all19_needs5: - 1 has5 + 1 all19 <= 0
 all19_needs18: - 1 has18 + 1 all19 <= 0
 all19_follows: - 1 has2 - 1 has5 - 1 has18 + 1 all19 >= -2
 all20_needs3: - 1 has3 + 1 all20 <= 0
 all20_needs4: - 1 has4 + 1 all20 <= 0
 all20_needs5: - 1 has5 + 1 all20 <= 0
 all20_follows: - 1 has3 - 1 has4 - 1 has5 + 1 all20 >= -2
 all21_needs3: - 1 has3 + 1 all21 <= 0
 all21_needs4: - 1 has4 + 1 all21 <= 0
 all21_needs5: - 1 has5 + 1 all21 <= 0
 all21_needs6: - 1 has6 + 1 all21 <= 0
 all21_follows: - 1 has3 - 1 has4 - 1 has5 - 1 has6 + 1 all21 >= -3
 all22_needs3: - 1 has3 + 1 all22 <= 0
 all22_needs4: - 1 has4 + 1 all22 <= 0
 all22_needs18: - 1 has18 + 1 all22 <= 0
 all22_follows: - 1 has3 - 1 has4 - 1 has18 + 1 all22 >= -2
 all23_needs3: - 1 has3 + 1 all23 <= 0
 all23_needs5: - 1 has5 + 1 all23 <= 0
 all23_needs8: - 1 has8 + 1 all23 <= 0
 all23_follows: - 1 has3 - 1 has5 - 1 has8 + 1 all23 >= -2
 all24_needs4: - 1 has4 + 1 all24 <= 0
 all24_needs5: - 1 has5 + 1 all24 <= 0
 all24_needs6: - 1 has6 + 1 all24 <= 0
 all24_follows: - 1 has4 - 1 has5 - 1 has6 + 1 all24 >= -2
 all25_needs4: - 1 has4 + 1 all25 <= 0
 all25_needs5: - 1 has5 + 1 all25 <= 0
 all25_needs6: - 1 has6 + 1 all25 <= 0
 all25_needs7: - 1 has7 + 1 all25 <= 0
 all25_follows: - 1 has4 - 1 has5 - 1 has6 - 1 has7 + 1 all25 >= -3
 all26_needs4: - 1 has4 + 1 all26 <= 0
 all26_needs5: - 1 has5 + 1 all26 <= 0
 all26_needs7: - 1 has7 + 1 all26 <= 0
 all26_needs9: - 1 has9 + 1 all26 <= 0
 all26_follows: - 1 has4 - 1 has5 - 1 has7 - 1 has9 + 1 all26 >= -3
 all27_needs4: - 1 has4 + 1 all27 <= 0
 all27_needs6: - 1 has6 + 1 all27 <= 0
 all27_needs7: - 1 has7 + 1 all27 <= 0
 all27_needs8: - 1 has8 + 1 all27 <= 0
 all27_follows: - 1 has4 - 1 has6 - 1 has7 - 1 has8 + 1 all27 >= -3
 all28_needs4: - 1 has4 + 1 all28 <= 0
 all28_needs7: - 1 has7 + 1 all28 <= 0
 all28_needs8: - 1 has8 + 1 all28 <= 0
 all28_follows: - 1 has4 - 1 has7 - 1 has8 + 1 all28 >= -2
 all29_needs5: - 1 has5 + 1 all29 <= 0
 all29_needs6: - 1 has6 + 1 all29 <= 0
 all29_needs7: - 1 has7 + 1 all29 <= 0
 all29_follows: - 1 has5 - 1 has6 - 1 has7 + 1 all29 >= -2
 all30_needs5: - 1 has5 + 1 all30 <= 0
 all30_needs7: - 1 has7 + 1 all30 <= 0
 all30_needs8: - 1 has8 + 1 all30 <= 0
 all30_needs9: - 1 has9 + 1 all30 <= 0
 all30_follows: - 1 has5 - 1 has7 - 1 has8 - 1 has9 + 1 all30 >= -3
 all31_needs5: - 1 has5 + 1 all31 <= 0
 all31_needs7: - 1 has7 + 1 all31 <= 0
 all31_needs8: - 1 has8 + 1 all31 <= 0
 all31_needs10: - 1 has10 + 1 all31 <= 0
 all31_follows: - 1 has5 - 1 has7 - 1 has8 - 1 has10 + 1 all31 >= -3
 all32_needs5: - 1 has5 + 1 all32 <= 0
 all32_needs8: - 1 has8 + 1 all32 <= 0
 all32_needs9: - 1 has9 + 1 all32 <= 0
 all32_follows: - 1 has5 - 1 has8 - 1 has9 + 1 all32 >= -2
 all33_needs5: - 1 has5 + 1 all33 <= 0
 all33_needs9: - 1 has9 + 1 all33 <= 0
 all33_needs10: - 1 has10 + 1 all33 <= 0
 all33_follows: - 1 has5 - 1 has9 - 1 has10 + 1 all33 >= -2
 all34_needs6: - 1 has6 + 1 all34 <= 0
 all34_needs7: - 1 has7 + 1 all34 <= 0
 all34_needs8: - 1 has8 + 1 all34 <= 0
 all34_follows: - 1 has6 - 1 has7 - 1 has8 + 1 all34 >= -2
 all35_needs6: - 1 has6 + 1 all35 <= 0
 all35_needs7: - 1 has7 + 1 all35 <= 0
 all35_needs8: - 1 has8 + 1 all35 <= 0
 all35_needs9: - 1 has9 + 1 all35 <= 0
 all35_follows: - 1 has6 - 1 has7 - 1 has8 - 1 has9 + 1 all35 >= -3
 all36_needs6: - 1 has6 + 1 all36 <= 0
 all36_needs9: - 1 has9 + 1 all36 <= 0
 all36_needs10: - 1 has10 + 1 all36 <= 0
 all36_follows: - 1 has6 - 1 has9 - 1 has10 + 1 all36 >= -2
 all37_needs7: - 1 has7 + 1 all37 <= 0
 all37_needs8: - 1 has8 + 1 all37 <= 0
 all37_needs9: - 1 has9 + 1 all37 <= 0
 all37_follows: - 1 has7 - 1 has8 - 1 has9 + 1 all37 >= -2
 all38_needs7: - 1 has7 + 1 all38 <= 0
 all38_needs8: - 1 has8 + 1 all38 <= 0
 all38_needs9: - 1 has9 + 1 all38 <= 0
 all38_needs11: - 1 has11 + 1 all38 <= 0
 all38_follows: - 1 has7 - 1 has8 - 1 has9 - 1 has11 + 1 all38 >= -3
 all39_needs7: - 1 has7 + 1 all39 <= 0
 all39_needs10: - 1 has10 + 1 all39 <= 0
 all39_needs12: - 1 has12 + 1 all39 <= 0
 all39_follows: - 1 has7 - 1 has10 - 1 has12 + 1 all39 >= -2
 all40_needs8: - 1 has8 + 1 all40 <= 0
 all40_needs9: - 1 has9 + 1 all40 <= 0
 all40_needs12: - 1 has12 + 1 all40 <= 0
 all40_needs13: - 1 has13 + 1 all40 <= 0
 all40_follows: - 1 has8 - 1 has9 - 1 has12 - 1 has13 + 1 all40 >= -3
 all41_needs8: - 1 has8 + 1 all41 <= 0
 all41_needs10: - 1 has10 + 1 all41 <= 0
 all41_needs12: - 1 has12 + 1 all41 <= 0
 all41_needs13: - 1 has13 + 1 all41 <= 0
 all41_follows: - 1 has8 - 1 has10 - 1 has12 - 1 has13 + 1 all41 >= -3
 all42_needs8: - 1 has8 + 1 all42 <= 0
 all42_needs11: - 1 has11 + 1 all42 <= 0
 all42_needs12: - 1 has12 + 1 all42 <= 0
 all42_follows: - 1 has8 - 1 has11 - 1 has12 + 1 all42 >= -2
 all43_needs9: - 1 has9 + 1 all43 <= 0
 all43_needs10: - 1 has10 + 1 all43 <= 0
 all43_needs11: - 1 has11 + 1 all43 <= 0
 all43_follows: - 1 has9 - 1 has10 - 1 has11 + 1 all43 >= -2
 all44_needs9: - 1 has9 + 1 all44 <= 0
 all44_needs10: - 1 has10 + 1 all44 <= 0
 all44_needs11: - 1 has11 + 1 all44 <= 0
 all44_needs14: - 1 has14 + 1 all44 <= 0
 all44_follows: - 1 has9 - 1 has10 - 1 has11 - 1 has14 + 1 all44 >= -3
 all45_needs9: - 1 has9 + 1 all45 <= 0
 all45_needs10: - 1 has10 + 1 all45 <= 0
 all45_needs12: - 1 has12 + 1 all45 <= 0
 all45_follows: - 1 has9 - 1 has10 - 1 has12 + 1 all45 >= -2
 all46_needs9: - 1 has9 + 1 all46 <= 0
 all46_needs10: - 1 has10 + 1 all46 <= 0
 all46_needs13: - 1 has13 + 1 all46 <= 0
 all46_needs14: - 1 has14 + 1 all46 <= 0
 all46_follows: - 1 has9 - 1 has10 - 1 has13 - 1 has14 + 1 all46 >= -3
 all47_needs9: - 1 has9 + 1 all47 <= 0
 all47_needs11: - 1 has11 + 1 all47 <= 0
 all47_needs12: - 1 has12 + 1 all47 <= 0
 all47_needs13: - 1 has13 + 1 all47 <= 0
 all47_follows: - 1 has9 - 1 has11 - 1 has12 - 1 has13 + 1 all47 >= -3
 all48_needs9: - 1 has9 + 1 all48 <= 0
 all48_needs11: - 1 has11 + 1 all48 <= 0
 all48_needs12: - 1 has12 + 1 all48 <= 0
 all48_needs14: - 1 has14 + 1 all48 <= 0
 all48_follows: - 1 has9 - 1 has11 - 1 has12 - 1 has14 + 1 all48 >= -3
 all49_needs9: - 1 has9 + 1 all49 <= 0
 all49_needs11: - 1 has11 + 1 all49 <= 0
 all49_needs14: - 1 has14 + 1 all49 <= 0
 all49_follows: - 1 has9 - 1 has11 - 1 has14 + 1 all49 >= -2
 all50_needs10: - 1 has10 + 1 all50 <= 0
 all50_needs11: - 1 has11 + 1 all50 <= 0
 all50_needs12: - 1 has12 + 1 all50 <= 0
 all50_needs14: - 1 has14 + 1 all50 <= 0
 all50_follows: - 1 has10 - 1 has11 - 1 has12 - 1 has14 + 1 all50 >= -3
 all51_needs10: - 1 has10 + 1 all51 <= 0
 all51_needs11: - 1 has11 + 1 all51 <= 0
 all51_needs13: - 1 has13 + 1 all51 <= 0
 all51_follows: - 1 has10 - 1 has11 - 1 has13 + 1 all51 >= -2
 all52_needs10: - 1 has10 + 1 all52 <= 0
 all52_needs11: - 1 has11 + 1 all52 <= 0
 all52_needs13: - 1 has13 + 1 all52 <= 0
 all52_needs15: - 1 has15 + 1 all52 <= 0
 all52_follows: - 1 has10 - 1 has11 - 1 has13 - 1 has15 + 1 all52 >= -3
 all53_needs10: - 1 has10 + 1 all53 <= 0
 all53_needs12: - 1 has12 + 1 all53 <= 0
 all53_needs13: - 1 has13 + 1 all53 <= 0
 all53_follows: - 1 has10 - 1 has12 - 1 has13 + 1 all53 >= -2
 all54_needs11: - 1 has11 + 1 all54 <= 0
 all54_needs12: - 1 has12 + 1 all54 <= 0
 all54_needs13: - 1 has13 + 1 all54 <= 0
 all54_follows: - 1 has11 - 1 has12 - 1 has13 + 1 all54 >= -2
 all55_needs11: - 1 has11 + 1 all55 <= 0
 all55_needs12: - 1 has12 + 1 all55 <= 0
 all55_needs13: - 1 has13 + 1 all55 <= 0
 all55_needs14: - 1 has14 + 1 all55 <= 0
 all55_follows: - 1 has11 - 1 has12 - 1 has13 - 1 has14 + 1 all55 >= -3
 all56_needs11: - 1 has11 + 1 all56 <= 0
 all56_needs13: - 1 has13 + 1 all56 <= 0
 all56_needs14: - 1 has14 + 1 all56 <= 0
 all56_follows: - 1 has11 - 1 has13 - 1 has14 + 1 all56 >= -2
 all57_needs11: - 1 has11 + 1 all57 <= 0
 all57_needs13: - 1 has13 + 1 all57 <= 0
 all57_needs15: - 1 has15 + 1 all57 <= 0
 all57_needs16: - 1 has16 + 1 all57 <= 0
 all57_follows: - 1 has11 - 1 has13 - 1 has15 - 1 has16 + 1 all57 >= -3
 all58_needs12: - 1 has12 + 1 all58 <= 0
 all58_needs13: - 1 has13 + 1 all58 <= 0
 all58_needs14: - 1 has14 + 1 all58 <= 0
 all58_needs15: - 1 has15 + 1 all58 <= 0
 all58_follows: - 1 has12 - 1 has13 - 1 has14 - 1 has15 + 1 all58 >= -3
 all59_needs12: - 1 has12 + 1 all59 <= 0
 all59_needs13: - 1 has13 + 1 all59 <= 0
 all59_needs15: - 1 has15 + 1 all59 <= 0
 all59_needs16: - 1 has16 + 1 all59 <= 0
 all59_follows: - 1 has12 - 1 has13 - 1 has15 - 1 has16 + 1 all59 >= -3
 all60_needs12: - 1 has12 + 1 all60 <= 0
 all60_needs13: - 1 has13 + 1 all60 <= 0
 all60_needs15: - 1 has15 + 1 all60 <= 0
 all60_needs17: - 1 has17 + 1 all60 <= 0
 all60_follows: - 1 has12 - 1 has13 - 1 has15 - 1 has17 + 1 all60 >= -3
 all61_needs12: - 1 has12 + 1 all61 <= 0
 all61_needs15: - 1 has15 + 1 all61 <= 0
 all61_needs16: - 1 has16 + 1 all61 <= 0
 all61_needs17: - 1 has17 + 1 all61 <= 0
 all61_follows: - 1 has12 - 1 has15 - 1 has16 - 1 has17 + 1 all61 >= -3
 all62_needs13: - 1 has13 + 1 all62 <= 0
 all62_needs14: - 1 has14 + 1 all62 <= 0
 all62_needs15: - 1 has15 + 1 all62 <= 0
 all62_follows: - 1 has13 - 1 has14 - 1 has15 + 1 all62 >= -2
 all63_needs13: - 1 has13 + 1 all63 <= 0
 all63_needs14: - 1 has14 + 1 all63 <= 0
 all63_needs15: - 1 has15 + 1 all63 <= 0
 all63_needs16: - 1 has16 + 1 all63 <= 0
 all63_follows: - 1 has13 - 1 has14 - 1 has15 - 1 has16 + 1 all63 >= -3
 all64_needs13: - 1 has13 + 1 all64 <= 0
 all64_needs15: - 1 has15 + 1 all64 <= 0
 all64_needs16: - 1 has16 + 1 all64 <= 0
 all64_follows: - 1 has13 - 1 has15 - 1 has16 + 1 all64 >= -2
 all65_needs13: - 1 has13 + 1 all65 <= 0
 all65_needs15: - 1 has15 + 1 all65 <= 0
 all65_needs17: - 1 has17 + 1 all65 <= 0
 all65_needs18: - 1 has18 + 1 all65 <= 0
 all65_follows: - 1 has13 - 1 has15 - 1 has17 - 1 has18 + 1 all65 >= -3
 all66_needs13: - 1 has13 + 1 all66 <= 0
 all66_needs16: - 1 has16 + 1 all66 <= 0
 all66_needs17: - 1 has17 + 1 all66 <= 0
 all66_follows: - 1 has13 - 1 has16 - 1 has17 + 1 all66 >= -2
 all67_needs14: - 1 has14 + 1 all67 <= 0
 all67_needs15: - 1 has15 + 1 all67 <= 0
 all67_needs16: - 1 has16 + 1 all67 <= 0
 all67_needs17: - 1 has17 + 1 all67 <= 0
 all67_follows: - 1 has14 - 1 has15 - 1 has16 - 1 has17 + 1 all67 >= -3
 all68_needs15: - 1 has15 + 1 all68 <= 0
 all68_needs16: - 1 has16 + 1 all68 <= 0
 all68_needs17: - 1 has17 + 1 all68 <= 0
 all68_follows: - 1 has15 - 1 has16 - 1 has17 + 1 all68 >= -2
 all69_needs15: - 1 has15 + 1 all69 <= 0
 all69_needs16: - 1 has16 + 1 all69 <= 0
 all69_needs17: - 1 has17 + 1 all69 <= 0
 all69_needs18: - 1 has18 + 1 all69 <= 0
 all69_follows: - 1 has15 - 1 has16 - 1 has17 - 1 has18 + 1 all69 >= -3
 all70_needs16: - 1 has16 + 1 all70 <= 0
 all70_needs17: - 1 has17 + 1 all70 <= 0
 all70_needs18: - 1 has18 + 1 all70 <= 0
 all70_follows: - 1 has16 - 1 has17 - 1 has18 + 1 all70 >= -2
 budget: + 1 has1 + 1 has2 + 1 has3 + 1 has4 + 1 has5 + 1 has6
  + 1 has7 + 1 has8 + 1 has9 + 1 has10 + 1 has11 + 1 has12
  + 1 has13 + 1 has14 + 1 has15 + 1 has16 + 1 has17 + 1 has18 <= 12
Bounds
 0 <= has1 <= 1
 0 <= has2 <= 1
 0 <= has3 <= 1
 0 <= has4 <= 1
 0 <= has5 <= 1
 0 <= has6 <= 1
 0 <= has7 <= 1
 0 <= has8 <= 1
 0 <= has9 <= 1
 0 <= has10 <= 1
 0 <= has11 <= 1
 0 <= has12 <= 1
 0 <= has13 <= 1
 0 <= has14 <= 1
 0 <= has15 <= 1
 0 <= has16 <= 1
 0 <= has17 <= 1
 0 <= has18 <= 1
 0 <= all1 <= 1
 0 <= all2 <= 1
 0 <= all3 <= 1
 0 <= all4 <= 1
 0 <= all5 <= 1
 0 <= all6 <= 1
 0 <= all7 <= 1
 0 <= all8 <= 1
 0 <= all9 <= 1
 0 <= all10 <= 1
 0 <= all11 <= 1
 0 <= all12 <= 1
 0 <= all13 <= 1
 0 <= all14 <= 1
 0 <= all15 <= 1
 0 <= all16 <= 1
 0 <= all17 <= 1
 0 <= all18 <= 1
 0 <= all19 <= 1
 0 <= all20 <= 1
 0 <= all21 <= 1
 0 <= all22 <= 1
 0 <= all23 <= 1
 0 <= all24 <= 1
 0 <= all25 <= 1
 0 <= all26 <= 1
 0 <= all27 <= 1
 0 <= all28 <= 1
 0 <= all29 <= 1
 0 <= all30 <= 1
 0 <= all31 <= 1
 0 <= all32 <= 1
 0 <= all33 <= 1
 0 <= all34 <= 1
 0 <= all35 <= 1
 0 <= all36 <= 1
 0 <= all37 <= 1
 0 <= all38 <= 1
 0 <= all39 <= 1
 0 <= all40 <= 1
 0 <= all41 <= 1
 0 <= all42 <= 1
 0 <= all43 <= 1
 0 <= all44 <= 1
 0 <= all45 <= 1
 0 <= all46 <= 1
 0 <= all47 <= 1
 0 <= all48 <= 1
 0 <= all49 <= 1
 0 <= all50 <= 1
 0 <= all51 <= 1
 0 <= all52 <= 1
 0 <= all53 <= 1
 0 <= all54 <= 1
 0 <= all55 <= 1
 0 <= all56 <= 1
 0 <= all57 <= 1
 0 <= all58 <= 1
 0 <= all59 <= 1
 0 <= all60 <= 1
 0 <= all61 <= 1
 0 <= all62 <= 1
 0 <= all63 <= 1
 0 <= all64 <= 1
 0 <= all65 <= 1
 0 <= all66 <= 1
 0 <= all67 <= 1
 0 <= all68 <= 1
 0 <= all69 <= 1
 0 <= all70 <= 1
Binaries
 has1 has2 has3 has4 has5 has6
  has7 has8 has9 has10 has11 has12
  has13 has14 has15 has16 has17 has18
End
