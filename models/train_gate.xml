<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>// A level crossing. Trains announce themselves and can't be stopped. The controller lowers and raises
// the gate, which takes a while. The gate must be down for every train, and open when the road is clear.

const int TRACKS = 2;
const int WARNING = 5;   // a train crosses WARNING to WARNING + 3 after its signal
const int SWING = 3;     // the gate moves in 1 to SWING
const int PATIENCE = 4;  // how long drivers wait at a clear crossing

typedef int[1, TRACKS] track_t;

int[0, TRACKS] near, crossing;
bool isDown;
clock clear;  // since the last train left

bool crash() {
    return crossing &gt; 0 &amp;&amp; !isDown;
}</declaration>
	<template>
		<name>Train</name>
		<parameter>const track_t track</parameter>
		<declaration>clock x;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-17" y="-51">away</name>
		</location>
		<location id="id1" x="272" y="0">
			<name x="255" y="-51">approaching</name>
			<label kind="invariant" x="255" y="-34">x &lt;= WARNING + 3</label>
		</location>
		<location id="id2" x="136" y="170">
			<name x="119" y="187">passing</name>
			<label kind="invariant" x="119" y="204">x &lt;= 4</label>
		</location>
		<init ref="id0"/>
		<transition controllable="false">
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="guard" x="102" y="-17">x &gt;= 10</label>
			<label kind="assignment" x="102" y="0">near++, x = 0</label>
		</transition>
		<transition controllable="false">
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="guard" x="170" y="68">x &gt;= WARNING</label>
			<label kind="assignment" x="170" y="85">crossing++, x = 0</label>
		</transition>
		<transition controllable="false">
			<source ref="id2"/>
			<target ref="id0"/>
			<label kind="guard" x="34" y="68">x &gt;= 2</label>
			<label kind="assignment" x="34" y="85">near--, crossing--, clear = 0, x = 0</label>
		</transition>
	</template>
	<template>
		<name>Gate</name>
		<declaration>clock y;</declaration>
		<location id="id3" x="0" y="0">
			<name x="-17" y="-51">up</name>
		</location>
		<location id="id4" x="272" y="0">
			<name x="255" y="-51">lowering</name>
			<label kind="invariant" x="255" y="-34">y &lt;= SWING</label>
		</location>
		<location id="id5" x="272" y="170">
			<name x="255" y="187">down</name>
		</location>
		<location id="id6" x="0" y="170">
			<name x="-17" y="187">raising</name>
			<label kind="invariant" x="-17" y="204">y &lt;= SWING</label>
		</location>
		<init ref="id3"/>
		<transition>
			<source ref="id3"/>
			<target ref="id4"/>
			<label kind="assignment" x="102" y="0">y = 0</label>
		</transition>
		<transition controllable="false">
			<source ref="id4"/>
			<target ref="id5"/>
			<label kind="guard" x="238" y="68">y &gt;= 1</label>
			<label kind="assignment" x="238" y="85">isDown = true</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id6"/>
			<label kind="assignment" x="102" y="170">isDown = false, y = 0</label>
		</transition>
		<transition controllable="false">
			<source ref="id6"/>
			<target ref="id3"/>
			<label kind="guard" x="-34" y="68">y &gt;= 1</label>
		</transition>
		<transition>
			<source ref="id6"/>
			<target ref="id4"/>
			<label kind="guard" x="102" y="68">near &gt; 0</label>
			<label kind="assignment" x="102" y="85">y = 0</label>
		</transition>
	</template>
	<system>system Train, Gate;</system>
	<queries>
		<query>
			<formula>E&lt;&gt; crash()</formula>
			<comment>Without a controller, a train can meet an open gate.</comment>
		</query>
		<query>
			<formula>A[] not deadlock</formula>
			<comment></comment>
		</query>
		<query>
			<formula>Train(1).approaching --&gt; Train(1).away</formula>
			<comment>Every train leaves.</comment>
		</query>
		<query>
			<formula>control: A[] !crash() &amp;&amp; (near == 0 &amp;&amp; clear &gt; PATIENCE imply Gate.up)</formula>
			<comment>A controller prevents that, and keeps nobody waiting.</comment>
		</query>
	</queries>
</nta>
