function mpc = three_bus
% A ring of three equal lines. Line 2 keeps the cheap generator from serving all the load. Made-up numbers.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type  Pd  Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1    3   0   0  0  0    1  1  0    220    1  1.1  0.9;
    2    2   0   0  0  0    1  1  0    220    1  1.1  0.9;
    3    1 150  30  0  0    1  1  0    220    1  1.1  0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  0  0  100 -100  1   100      1  200    0;
    2  0  0  100 -100  1   100      1  120   10;
];

% from to r   x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
     1  2 0 0.1 0     0     0     0     0     0      1   -360    360;
     1  3 0 0.1 0    80     0     0     0     0      1    -30     30;
     2  3 0 0.1 0   100     0     0     0     0      1    -30     30;
];

% model startup shutdown n c2 c1  c0
mpc.gencost = [
      2       0        0 3  0 20 100;
      2       0        0 3  0 50   0;
];
