function mpc = town6
% A made-up town. Power stations (bus 1) and a wind farm (2) feed it over three lines, and its
% harbour (6) lies at the end of two long ones. The tables beside this file make it a market.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	138	1	1.05	0.95;
	2	2	0	0	0	0	1	1	0	138	1	1.05	0.95;
	3	2	120	24	0	0	2	1	0	138	1	1.05	0.95;
	4	2	190	38	0	0	2	1	0	138	1	1.05	0.95;
	5	2	80	16	0	0	2	1	0	138	1	1.05	0.95;
	6	2	60	26	0	0	2	1	0	138	1	1.05	0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	130	-70	1	100	1	220	80;
	1	0	0	75	-40	1	100	1	120	40;
	3	0	0	60	-30	1	100	1	90	30;
	4	0	0	45	-20	1	100	1	70	15;
	6	0	0	20	-10	1	100	1	24	6;
	2	0	0	50	-50	1	100	1	150	0;
	5	0	0	40	-40	1	100	1	120	0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.008	0.06	0.02	200	240	240	0	0	1	-360	360;
	1	3	0.008	0.06	0.02	220	250	250	0	0	1	-360	360;
	1	4	0.012	0.09	0.03	180	210	210	0	0	1	-360	360;
	2	5	0.014	0.1	0.03	150	180	180	0	0	1	-360	360;
	3	4	0.008	0.06	0.01	110	125	125	0	0	1	-360	360;
	4	5	0.01	0.08	0.01	100	120	120	0	0	1	-360	360;
	4	6	0.09	0.34	0.01	80	95	95	0	0	1	-360	360;
	5	6	0.1	0.38	0.01	80	95	95	0	0	1	-360	360;
];

% 1 startup shutdown points, then MW and $/h for each point
mpc.gencost = [
	1	0	0	4	80	1800	126.667	2780	173.333	3853.33	220	5066.67;
	1	0	0	4	40	1240	66.6667	1986.67	93.3333	2786.67	120	3666.67;
	1	0	0	4	30	1140	50	1840	70	2580	90	3380;
	1	0	0	4	15	840	33.3333	1756.67	51.6667	2746.67	70	3846.67;
	1	0	0	4	6	690	12	1260	18	1872	24	2544;
	1	0	0	4	0	0	50	0	100	0	150	0;
	1	0	0	4	0	0	40	0	80	0	120	0;
];

mpc.gen_name = {'coal'; 'combined_1'; 'combined_2'; 'peaker'; 'harbour'; 'wind'; 'solar'};
mpc.genfuel = {'coal'; 'gas'; 'gas'; 'gas'; 'oil'; 'wind'; 'solar'};
