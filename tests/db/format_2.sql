-- A synthetic database of format 2. It is never changed.
PRAGMA application_id = 1397705036;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE cell (
	row_id INTEGER NOT NULL, 
	column_id INTEGER NOT NULL, 
	raw TEXT, 
	value REAL, 
	qualifier TEXT, 
	repair TEXT, 
	withheld INTEGER, 
	used INTEGER, 
	PRIMARY KEY (row_id, column_id), 
	FOREIGN KEY(row_id) REFERENCES typed_row (row_id), 
	FOREIGN KEY(column_id) REFERENCES sheet_column (column_id)
)
 WITHOUT ROWID

;
INSERT INTO "cell" VALUES(1,1,'P1',NULL,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(1,2,'6590000',6590000.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(1,3,'4700000',4700000.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(1,4,'12',12.0,NULL,NULL,0,1);
INSERT INTO "cell" VALUES(1,5,'Olsen P ppm 0-20 cm',0.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(1,6,'Olsen P ppm 0-20 cm',20.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(2,1,'P1',NULL,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(2,2,'6590000',6590000.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(2,3,'4700000',4700000.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(2,4,'7',7.0,NULL,NULL,0,1);
INSERT INTO "cell" VALUES(2,5,'Olsen P ppm 20-40 cm',20.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(2,6,'Olsen P ppm 20-40 cm',40.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(3,1,'P2',NULL,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(3,2,'6590500',6590500.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(3,3,'4700500',4700500.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(3,4,'15',15.0,NULL,NULL,0,1);
INSERT INTO "cell" VALUES(3,5,'Olsen P ppm 0-20 cm',0.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(3,6,'Olsen P ppm 0-20 cm',20.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(4,1,'P2',NULL,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(4,2,'6590500',6590500.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(4,3,'4700500',4700500.0,NULL,NULL,0,0);
INSERT INTO "cell" VALUES(4,4,'9',9.0,NULL,NULL,0,1);
INSERT INTO "cell" VALUES(4,5,'Olsen P ppm 20-40 cm',20.0,NULL,'from the header',0,0);
INSERT INTO "cell" VALUES(4,6,'Olsen P ppm 20-40 cm',40.0,NULL,'from the header',0,0);
CREATE TABLE cell_address (
	row_id INTEGER NOT NULL, 
	column_id INTEGER NOT NULL, 
	letters TEXT, 
	sheet_row INTEGER, 
	PRIMARY KEY (row_id, column_id), 
	FOREIGN KEY(row_id) REFERENCES typed_row (row_id), 
	FOREIGN KEY(column_id) REFERENCES sheet_column (column_id)
)
 WITHOUT ROWID

;
INSERT INTO "cell_address" VALUES(1,1,'A',2);
INSERT INTO "cell_address" VALUES(1,2,'B',2);
INSERT INTO "cell_address" VALUES(1,3,'C',2);
INSERT INTO "cell_address" VALUES(1,4,'D',2);
INSERT INTO "cell_address" VALUES(1,5,'D',1);
INSERT INTO "cell_address" VALUES(1,6,'D',1);
INSERT INTO "cell_address" VALUES(2,1,'A',2);
INSERT INTO "cell_address" VALUES(2,2,'B',2);
INSERT INTO "cell_address" VALUES(2,3,'C',2);
INSERT INTO "cell_address" VALUES(2,4,'E',2);
INSERT INTO "cell_address" VALUES(2,5,'E',1);
INSERT INTO "cell_address" VALUES(2,6,'E',1);
INSERT INTO "cell_address" VALUES(3,1,'A',3);
INSERT INTO "cell_address" VALUES(3,2,'B',3);
INSERT INTO "cell_address" VALUES(3,3,'C',3);
INSERT INTO "cell_address" VALUES(3,4,'D',3);
INSERT INTO "cell_address" VALUES(3,5,'D',1);
INSERT INTO "cell_address" VALUES(3,6,'D',1);
INSERT INTO "cell_address" VALUES(4,1,'A',3);
INSERT INTO "cell_address" VALUES(4,2,'B',3);
INSERT INTO "cell_address" VALUES(4,3,'C',3);
INSERT INTO "cell_address" VALUES(4,4,'E',3);
INSERT INTO "cell_address" VALUES(4,5,'E',1);
INSERT INTO "cell_address" VALUES(4,6,'E',1);
CREATE TABLE cell_box (
	row_id INTEGER NOT NULL, 
	column_id INTEGER NOT NULL, 
	page INTEGER, 
	box TEXT, 
	PRIMARY KEY (row_id, column_id), 
	FOREIGN KEY(row_id) REFERENCES typed_row (row_id), 
	FOREIGN KEY(column_id) REFERENCES sheet_column (column_id)
)
 WITHOUT ROWID

;
CREATE TABLE finding (
	finding_id INTEGER NOT NULL, 
	severity TEXT, 
	code TEXT, 
	file TEXT, 
	sheet TEXT, 
	sheet_row INTEGER, 
	cell TEXT, 
	page INTEGER, 
	page_row INTEGER, 
	field TEXT, 
	message TEXT, 
	suggestion TEXT, 
	related TEXT, 
	affects_map INTEGER, 
	PRIMARY KEY (finding_id)
);
INSERT INTO "finding" VALUES(1,'note','table_reshaped','a/b.csv','',1,NULL,NULL,NULL,NULL,'The depths are in the headers: 0-20 cm, 20-40 cm.',NULL,NULL,0);
CREATE TABLE horizon (
	horizon_id INTEGER NOT NULL, 
	profile_id INTEGER, 
	top_cm REAL, 
	bottom_cm REAL, 
	horizon TEXT, 
	has_mp INTEGER, 
	has_c INTEGER, 
	PRIMARY KEY (horizon_id), 
	FOREIGN KEY(profile_id) REFERENCES profile (profile_id)
);
INSERT INTO "horizon" VALUES(66771790,55468131,20.0,40.0,NULL,0,1);
INSERT INTO "horizon" VALUES(732213301,55468131,0.0,20.0,NULL,0,1);
INSERT INTO "horizon" VALUES(1336547935,1695118604,20.0,40.0,NULL,0,1);
INSERT INTO "horizon" VALUES(1710962692,1695118604,0.0,20.0,NULL,0,1);
CREATE TABLE horizon_row (
	row_id INTEGER NOT NULL, 
	horizon_id INTEGER NOT NULL, 
	PRIMARY KEY (row_id, horizon_id), 
	FOREIGN KEY(row_id) REFERENCES typed_row (row_id), 
	FOREIGN KEY(horizon_id) REFERENCES horizon (horizon_id)
)
 WITHOUT ROWID

;
INSERT INTO "horizon_row" VALUES(1,1710962692);
INSERT INTO "horizon_row" VALUES(2,1336547935);
INSERT INTO "horizon_row" VALUES(3,732213301);
INSERT INTO "horizon_row" VALUES(4,66771790);
CREATE TABLE horizon_value (horizon_id INTEGER PRIMARY KEY, "ph_h2o" REAL, "ph_kcl" REAL, "ph_cacl2" REAL, "caco3_pct" REAL, "humus_pct" REAL, "organic_c_pct" REAL, "inorganic_c_pct" REAL, "total_c_pct" REAL, "total_n_pct" REAL, "c_n_ratio" REAL, "humus_character" REAL, "p2o5_mg_100g" REAL, "k2o_mg_100g" REAL, "p_olsen_mg_kg" REAL, "p_bray_mg_kg" REAL, "p_mehlich_mg_kg" REAL, "total_p_mg_kg" REAL, "hydrolytic_acidity_y1" REAL, "sum_bases_cmol_kg" REAL, "cec_cmol_kg" REAL, "base_saturation_pct" REAL, "ec_ds_m" REAL, "skeleton_pct" REAL, "coarse_sand_pct" REAL, "fine_sand_pct" REAL, "sand_pct" REAL, "silt_pct" REAL, "clay_pct" REAL, "bulk_density_g_cm3" REAL, "particle_density_g_cm3" REAL, "porosity_pct" REAL, "hygroscopic_water_pct" REAL, "field_capacity_pct" REAL, "wilting_point_pct" REAL, "water_retention_pct" REAL, "air_capacity_pct" REAL, "aggregate_stability_pct" REAL, "darcy_cm_s" REAL, "exch_ca_cmol_kg" REAL, "exch_mg_cmol_kg" REAL, "exch_k_cmol_kg" REAL, "exch_na_cmol_kg" REAL, "exch_al_cmol_kg" REAL, "exch_h_cmol_kg" REAL, "exch_acidity_cmol_kg" REAL, "potential_acidity_cmol_kg" REAL, "ecec_cmol_kg" REAL, "esp_pct" REAL, "sar" REAL, "soluble_salts_pct" REAL, "gypsum_pct" REAL, "loi_pct" REAL, "nitrate_n_mg_kg" REAL, "ammonium_n_mg_kg" REAL, "nitrate_mg_kg" REAL, "ammonium_mg_kg" REAL, "extr_n_mg_kg" REAL, "extr_p_mg_kg" REAL, "extr_k_mg_kg" REAL, "extr_ca_mg_kg" REAL, "extr_mg_mg_kg" REAL, "extr_na_mg_kg" REAL, "extr_al_mg_kg" REAL, "extr_s_mg_kg" REAL, "extr_zn_mg_kg" REAL, "extr_cu_mg_kg" REAL, "extr_fe_mg_kg" REAL, "extr_mn_mg_kg" REAL, "extr_b_mg_kg" REAL, "extr_mo_mg_kg" REAL, "total_k_mg_kg" REAL, "total_ca_mg_kg" REAL, "total_mg_mg_kg" REAL, "total_na_mg_kg" REAL, "total_al_mg_kg" REAL, "total_s_mg_kg" REAL, "total_zn_mg_kg" REAL, "total_cu_mg_kg" REAL, "total_fe_mg_kg" REAL, "total_mn_mg_kg" REAL, "s_mg_kg" REAL, "zn_mg_kg" REAL, "cu_mg_kg" REAL, "fe_mg_kg" REAL, "mn_mg_kg" REAL, "b_mg_kg" REAL, "mo_mg_kg" REAL, "as_mg_kg" REAL, "cd_mg_kg" REAL, "co_mg_kg" REAL, "cr_mg_kg" REAL, "hg_mg_kg" REAL, "ni_mg_kg" REAL, "pb_mg_kg" REAL, "munsell_colour" TEXT, "munsell_colour_dry" TEXT, "munsell_hue" TEXT, "munsell_value" REAL, "munsell_chroma" REAL, "soil_class" TEXT, "usda_sand_pct" REAL, "usda_silt_pct" REAL, "usda_clay_pct" REAL, "organic_c_derived_pct" REAL, "p_mg_kg" REAL, "k_mg_kg" REAL, "texture_class" TEXT);
INSERT INTO "horizon_value" VALUES(66771790,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,9.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "horizon_value" VALUES(732213301,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,15.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "horizon_value" VALUES(1336547935,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,7.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "horizon_value" VALUES(1710962692,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,12.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE link (
	row_id INTEGER, 
	other_row_id INTEGER, 
	method TEXT, 
	score REAL, 
	evidence TEXT, 
	FOREIGN KEY(row_id) REFERENCES typed_row (row_id), 
	FOREIGN KEY(other_row_id) REFERENCES typed_row (row_id)
);
CREATE TABLE profile (
	profile_id INTEGER NOT NULL, 
	label TEXT, 
	section TEXT, 
	square TEXT, 
	location TEXT, 
	source TEXT, 
	x REAL, 
	y REAL, 
	year INTEGER, 
	has_mp INTEGER, 
	has_c INTEGER, 
	placed_by_row_id INTEGER, 
	PRIMARY KEY (profile_id)
);
INSERT INTO "profile" VALUES(55468131,'P2',NULL,NULL,NULL,'a',6590500.0,4700500.0,NULL,0,1,3);
INSERT INTO "profile" VALUES(1695118604,'P1',NULL,NULL,NULL,'a',6590000.0,4700000.0,NULL,0,1,1);
CREATE TABLE property (
	name TEXT NOT NULL, 
	title TEXT, 
	unit TEXT, 
	kind TEXT, 
	origin TEXT, 
	PRIMARY KEY (name)
);
INSERT INTO "property" VALUES('ph_h2o','pH in water','','C','known');
INSERT INTO "property" VALUES('ph_kcl','pH in KCl','','C','known');
INSERT INTO "property" VALUES('ph_cacl2','pH in CaCl₂','','C','known');
INSERT INTO "property" VALUES('caco3_pct','CaCO₃','%','C','known');
INSERT INTO "property" VALUES('humus_pct','Humus','%','C','known');
INSERT INTO "property" VALUES('organic_c_pct','Organic carbon','%','C','known');
INSERT INTO "property" VALUES('inorganic_c_pct','Inorganic carbon','%','C','known');
INSERT INTO "property" VALUES('total_c_pct','Total carbon','%','C','known');
INSERT INTO "property" VALUES('total_n_pct','Total nitrogen','%','C','known');
INSERT INTO "property" VALUES('c_n_ratio','C/N ratio','','C','known');
INSERT INTO "property" VALUES('humus_character','Humus character','','C','known');
INSERT INTO "property" VALUES('p2o5_mg_100g','Available P₂O₅','mg/100 g','C','known');
INSERT INTO "property" VALUES('k2o_mg_100g','Available K₂O','mg/100 g','C','known');
INSERT INTO "property" VALUES('p_olsen_mg_kg','Phosphorus (Olsen)','mg/kg','C','known');
INSERT INTO "property" VALUES('p_bray_mg_kg','Phosphorus (Bray)','mg/kg','C','known');
INSERT INTO "property" VALUES('p_mehlich_mg_kg','Phosphorus (Mehlich)','mg/kg','C','known');
INSERT INTO "property" VALUES('total_p_mg_kg','Total phosphorus','mg/kg','C','known');
INSERT INTO "property" VALUES('hydrolytic_acidity_y1','Hydrolytic acidity (Y₁)','ml','C','known');
INSERT INTO "property" VALUES('sum_bases_cmol_kg','Sum of bases','cmol/kg','C','known');
INSERT INTO "property" VALUES('cec_cmol_kg','Cation exchange capacity','cmol/kg','C','known');
INSERT INTO "property" VALUES('base_saturation_pct','Base saturation','%','C','known');
INSERT INTO "property" VALUES('ec_ds_m','Electrical conductivity','dS/m','C','known');
INSERT INTO "property" VALUES('skeleton_pct','Skeleton','%','MP','known');
INSERT INTO "property" VALUES('coarse_sand_pct','Coarse sand','%','MP','known');
INSERT INTO "property" VALUES('fine_sand_pct','Fine sand','%','MP','known');
INSERT INTO "property" VALUES('sand_pct','Sand','%','MP','known');
INSERT INTO "property" VALUES('silt_pct','Silt','%','MP','known');
INSERT INTO "property" VALUES('clay_pct','Clay','%','MP','known');
INSERT INTO "property" VALUES('bulk_density_g_cm3','Bulk density','g/cm³','MP','known');
INSERT INTO "property" VALUES('particle_density_g_cm3','Particle density','g/cm³','MP','known');
INSERT INTO "property" VALUES('porosity_pct','Porosity','%','MP','known');
INSERT INTO "property" VALUES('hygroscopic_water_pct','Hygroscopic water','%','MP','known');
INSERT INTO "property" VALUES('field_capacity_pct','Field capacity','%','MP','known');
INSERT INTO "property" VALUES('wilting_point_pct','Wilting point','%','MP','known');
INSERT INTO "property" VALUES('water_retention_pct','Water retention capacity','%','MP','known');
INSERT INTO "property" VALUES('air_capacity_pct','Air capacity','%','MP','known');
INSERT INTO "property" VALUES('aggregate_stability_pct','Aggregate stability','%','MP','known');
INSERT INTO "property" VALUES('darcy_cm_s','Darcy''s coefficient','cm/s','MP','known');
INSERT INTO "property" VALUES('exch_ca_cmol_kg','Exchangeable calcium','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_mg_cmol_kg','Exchangeable magnesium','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_k_cmol_kg','Exchangeable potassium','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_na_cmol_kg','Exchangeable sodium','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_al_cmol_kg','Exchangeable aluminium','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_h_cmol_kg','Exchangeable hydrogen','cmol/kg','C','known');
INSERT INTO "property" VALUES('exch_acidity_cmol_kg','Exchangeable acidity','cmol/kg','C','known');
INSERT INTO "property" VALUES('potential_acidity_cmol_kg','Potential acidity (H + Al)','cmol/kg','C','known');
INSERT INTO "property" VALUES('ecec_cmol_kg','Effective cation exchange capacity','cmol/kg','C','known');
INSERT INTO "property" VALUES('esp_pct','Exchangeable sodium percentage','%','C','known');
INSERT INTO "property" VALUES('sar','Sodium adsorption ratio','','C','known');
INSERT INTO "property" VALUES('soluble_salts_pct','Soluble salts','%','C','known');
INSERT INTO "property" VALUES('gypsum_pct','Gypsum','%','C','known');
INSERT INTO "property" VALUES('loi_pct','Loss on ignition','%','C','known');
INSERT INTO "property" VALUES('nitrate_n_mg_kg','Nitrate nitrogen','mg/kg','C','known');
INSERT INTO "property" VALUES('ammonium_n_mg_kg','Ammonium nitrogen','mg/kg','C','known');
INSERT INTO "property" VALUES('nitrate_mg_kg','Nitrate','mg/kg','C','known');
INSERT INTO "property" VALUES('ammonium_mg_kg','Ammonium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_n_mg_kg','Extractable nitrogen','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_p_mg_kg','Extractable phosphorus','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_k_mg_kg','Extractable potassium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_ca_mg_kg','Extractable calcium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_mg_mg_kg','Extractable magnesium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_na_mg_kg','Extractable sodium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_al_mg_kg','Extractable aluminium','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_s_mg_kg','Extractable sulphur','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_zn_mg_kg','Extractable zinc','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_cu_mg_kg','Extractable copper','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_fe_mg_kg','Extractable iron','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_mn_mg_kg','Extractable manganese','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_b_mg_kg','Extractable boron','mg/kg','C','known');
INSERT INTO "property" VALUES('extr_mo_mg_kg','Extractable molybdenum','mg/kg','C','known');
INSERT INTO "property" VALUES('total_k_mg_kg','Total potassium','mg/kg','C','known');
INSERT INTO "property" VALUES('total_ca_mg_kg','Total calcium','mg/kg','C','known');
INSERT INTO "property" VALUES('total_mg_mg_kg','Total magnesium','mg/kg','C','known');
INSERT INTO "property" VALUES('total_na_mg_kg','Total sodium','mg/kg','C','known');
INSERT INTO "property" VALUES('total_al_mg_kg','Total aluminium','mg/kg','C','known');
INSERT INTO "property" VALUES('total_s_mg_kg','Total sulphur','mg/kg','C','known');
INSERT INTO "property" VALUES('total_zn_mg_kg','Total zinc','mg/kg','C','known');
INSERT INTO "property" VALUES('total_cu_mg_kg','Total copper','mg/kg','C','known');
INSERT INTO "property" VALUES('total_fe_mg_kg','Total iron','mg/kg','C','known');
INSERT INTO "property" VALUES('total_mn_mg_kg','Total manganese','mg/kg','C','known');
INSERT INTO "property" VALUES('s_mg_kg','Sulphur','mg/kg','C','known');
INSERT INTO "property" VALUES('zn_mg_kg','Zinc','mg/kg','C','known');
INSERT INTO "property" VALUES('cu_mg_kg','Copper','mg/kg','C','known');
INSERT INTO "property" VALUES('fe_mg_kg','Iron','mg/kg','C','known');
INSERT INTO "property" VALUES('mn_mg_kg','Manganese','mg/kg','C','known');
INSERT INTO "property" VALUES('b_mg_kg','Boron','mg/kg','C','known');
INSERT INTO "property" VALUES('mo_mg_kg','Molybdenum','mg/kg','C','known');
INSERT INTO "property" VALUES('as_mg_kg','Arsenic','mg/kg','C','known');
INSERT INTO "property" VALUES('cd_mg_kg','Cadmium','mg/kg','C','known');
INSERT INTO "property" VALUES('co_mg_kg','Cobalt','mg/kg','C','known');
INSERT INTO "property" VALUES('cr_mg_kg','Chromium','mg/kg','C','known');
INSERT INTO "property" VALUES('hg_mg_kg','Mercury','mg/kg','C','known');
INSERT INTO "property" VALUES('ni_mg_kg','Nickel','mg/kg','C','known');
INSERT INTO "property" VALUES('pb_mg_kg','Lead','mg/kg','C','known');
INSERT INTO "property" VALUES('munsell_colour','Munsell colour','',NULL,'known');
INSERT INTO "property" VALUES('munsell_colour_dry','Munsell colour, dry','',NULL,'known');
INSERT INTO "property" VALUES('munsell_hue','Munsell hue','',NULL,'known');
INSERT INTO "property" VALUES('munsell_value','Munsell value','',NULL,'known');
INSERT INTO "property" VALUES('munsell_chroma','Munsell chroma','',NULL,'known');
INSERT INTO "property" VALUES('soil_class','Soil class','',NULL,'known');
INSERT INTO "property" VALUES('usda_sand_pct','Sand (USDA)','%',NULL,'derived');
INSERT INTO "property" VALUES('usda_silt_pct','Silt (USDA)','%',NULL,'derived');
INSERT INTO "property" VALUES('usda_clay_pct','Clay (USDA)','%',NULL,'derived');
INSERT INTO "property" VALUES('organic_c_derived_pct','Organic carbon from humus','%',NULL,'derived');
INSERT INTO "property" VALUES('p_mg_kg','Available P','mg/kg',NULL,'derived');
INSERT INTO "property" VALUES('k_mg_kg','Available K','mg/kg',NULL,'derived');
INSERT INTO "property" VALUES('texture_class','Texture class (USDA)','',NULL,'derived');
CREATE TABLE row_value (row_id INTEGER PRIMARY KEY, "ph_h2o" REAL, "ph_kcl" REAL, "ph_cacl2" REAL, "caco3_pct" REAL, "humus_pct" REAL, "organic_c_pct" REAL, "inorganic_c_pct" REAL, "total_c_pct" REAL, "total_n_pct" REAL, "c_n_ratio" REAL, "humus_character" REAL, "p2o5_mg_100g" REAL, "k2o_mg_100g" REAL, "p_olsen_mg_kg" REAL, "p_bray_mg_kg" REAL, "p_mehlich_mg_kg" REAL, "total_p_mg_kg" REAL, "hydrolytic_acidity_y1" REAL, "sum_bases_cmol_kg" REAL, "cec_cmol_kg" REAL, "base_saturation_pct" REAL, "ec_ds_m" REAL, "skeleton_pct" REAL, "coarse_sand_pct" REAL, "fine_sand_pct" REAL, "sand_pct" REAL, "silt_pct" REAL, "clay_pct" REAL, "bulk_density_g_cm3" REAL, "particle_density_g_cm3" REAL, "porosity_pct" REAL, "hygroscopic_water_pct" REAL, "field_capacity_pct" REAL, "wilting_point_pct" REAL, "water_retention_pct" REAL, "air_capacity_pct" REAL, "aggregate_stability_pct" REAL, "darcy_cm_s" REAL, "exch_ca_cmol_kg" REAL, "exch_mg_cmol_kg" REAL, "exch_k_cmol_kg" REAL, "exch_na_cmol_kg" REAL, "exch_al_cmol_kg" REAL, "exch_h_cmol_kg" REAL, "exch_acidity_cmol_kg" REAL, "potential_acidity_cmol_kg" REAL, "ecec_cmol_kg" REAL, "esp_pct" REAL, "sar" REAL, "soluble_salts_pct" REAL, "gypsum_pct" REAL, "loi_pct" REAL, "nitrate_n_mg_kg" REAL, "ammonium_n_mg_kg" REAL, "nitrate_mg_kg" REAL, "ammonium_mg_kg" REAL, "extr_n_mg_kg" REAL, "extr_p_mg_kg" REAL, "extr_k_mg_kg" REAL, "extr_ca_mg_kg" REAL, "extr_mg_mg_kg" REAL, "extr_na_mg_kg" REAL, "extr_al_mg_kg" REAL, "extr_s_mg_kg" REAL, "extr_zn_mg_kg" REAL, "extr_cu_mg_kg" REAL, "extr_fe_mg_kg" REAL, "extr_mn_mg_kg" REAL, "extr_b_mg_kg" REAL, "extr_mo_mg_kg" REAL, "total_k_mg_kg" REAL, "total_ca_mg_kg" REAL, "total_mg_mg_kg" REAL, "total_na_mg_kg" REAL, "total_al_mg_kg" REAL, "total_s_mg_kg" REAL, "total_zn_mg_kg" REAL, "total_cu_mg_kg" REAL, "total_fe_mg_kg" REAL, "total_mn_mg_kg" REAL, "s_mg_kg" REAL, "zn_mg_kg" REAL, "cu_mg_kg" REAL, "fe_mg_kg" REAL, "mn_mg_kg" REAL, "b_mg_kg" REAL, "mo_mg_kg" REAL, "as_mg_kg" REAL, "cd_mg_kg" REAL, "co_mg_kg" REAL, "cr_mg_kg" REAL, "hg_mg_kg" REAL, "ni_mg_kg" REAL, "pb_mg_kg" REAL, "munsell_colour" TEXT, "munsell_colour_dry" TEXT, "munsell_hue" TEXT, "munsell_value" REAL, "munsell_chroma" REAL, "soil_class" TEXT);
INSERT INTO "row_value" VALUES(1,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,12.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "row_value" VALUES(2,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,7.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "row_value" VALUES(3,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,15.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "row_value" VALUES(4,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,9.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE run (
	run_id INTEGER NOT NULL, 
	finished TEXT, 
	stage TEXT, 
	config TEXT, 
	inputs TEXT, 
	versions TEXT, 
	seed INTEGER, 
	PRIMARY KEY (run_id)
);
CREATE TABLE scan (
	file TEXT NOT NULL, 
	page INTEGER NOT NULL, 
	image TEXT, 
	PRIMARY KEY (file, page)
);
CREATE TABLE score (
	property TEXT, 
	depth TEXT, 
	method TEXT, 
	scheme TEXT, 
	n INTEGER, 
	rmse REAL, 
	cor REAL, 
	r2 REAL, 
	me REAL, 
	mae REAL, 
	msse REAL, 
	below REAL, 
	above REAL, 
	kappa REAL, 
	rmse_low REAL, 
	rmse_high REAL, 
	r2_low REAL, 
	r2_high REAL, 
	gap REAL, 
	gap_low REAL, 
	gap_high REAL
);
CREATE TABLE setting (
	"key" TEXT NOT NULL, 
	value TEXT, 
	PRIMARY KEY ("key")
);
INSERT INTO "setting" VALUES('name','Synthetic');
INSERT INTO "setting" VALUES('synthetic','true');
INSERT INTO "setting" VALUES('datum_shift','EPSG:3965');
INSERT INTO "setting" VALUES('crs','EPSG:8678');
INSERT INTO "setting" VALUES('crs_definition','+proj=tmerc +lat_0=0 +lon_0=18 +k=0.9999 +x_0=6500000 +y_0=0 +ellps=bessel +units=m +no_defs +towgs84=695.5,-216.6,491.1');
CREATE TABLE sheet (
	sheet_id INTEGER NOT NULL, 
	source TEXT, 
	notebook TEXT, 
	typist TEXT, 
	file TEXT, 
	sheet TEXT, 
	role TEXT, 
	kind TEXT, 
	header_row INTEGER, 
	PRIMARY KEY (sheet_id)
);
INSERT INTO "sheet" VALUES(1,'a',NULL,NULL,'a/b.csv','','horizons','C',1);
CREATE TABLE sheet_column (
	column_id INTEGER NOT NULL, 
	sheet_id INTEGER, 
	field TEXT, 
	letters TEXT, 
	header TEXT, 
	method TEXT, 
	PRIMARY KEY (column_id), 
	FOREIGN KEY(sheet_id) REFERENCES sheet (sheet_id)
);
INSERT INTO "sheet_column" VALUES(1,1,'label','A','Profile',NULL);
INSERT INTO "sheet_column" VALUES(2,1,'x','B','x',NULL);
INSERT INTO "sheet_column" VALUES(3,1,'y','C','y',NULL);
INSERT INTO "sheet_column" VALUES(4,1,'p_olsen_mg_kg','D','Olsen P ppm','Olsen');
INSERT INTO "sheet_column" VALUES(5,1,'top_cm','D','Depth',NULL);
INSERT INTO "sheet_column" VALUES(6,1,'bottom_cm','D','Depth',NULL);
CREATE TABLE typed_row (
	row_id INTEGER NOT NULL, 
	sheet_id INTEGER, 
	sheet_row INTEGER, 
	page INTEGER, 
	page_row INTEGER, 
	lab_number TEXT, 
	label TEXT, 
	location TEXT, 
	section TEXT, 
	square TEXT, 
	top_cm REAL, 
	bottom_cm REAL, 
	profile_id INTEGER, 
	copy_of INTEGER, 
	PRIMARY KEY (row_id), 
	FOREIGN KEY(sheet_id) REFERENCES sheet (sheet_id), 
	FOREIGN KEY(profile_id) REFERENCES profile (profile_id), 
	FOREIGN KEY(copy_of) REFERENCES typed_row (row_id)
);
INSERT INTO "typed_row" VALUES(1,1,2,NULL,NULL,NULL,'P1',NULL,NULL,NULL,0.0,20.0,1695118604,NULL);
INSERT INTO "typed_row" VALUES(2,1,2,NULL,NULL,NULL,'P1',NULL,NULL,NULL,20.0,40.0,1695118604,NULL);
INSERT INTO "typed_row" VALUES(3,1,3,NULL,NULL,NULL,'P2',NULL,NULL,NULL,0.0,20.0,55468131,NULL);
INSERT INTO "typed_row" VALUES(4,1,3,NULL,NULL,NULL,'P2',NULL,NULL,NULL,20.0,40.0,55468131,NULL);
CREATE INDEX ix_typed_row_profile_id ON typed_row (profile_id);
CREATE INDEX ix_horizon_profile_id ON horizon (profile_id);
CREATE VIEW source_rows AS 
        SELECT r.row_id, s.source, s.notebook, s.typist, s.file, s.sheet, r.sheet_row, r.page, r.page_row, s.kind,
               r.lab_number, r.label, r.location, r.section, r.square, r.top_cm, r.bottom_cm, v."ph_h2o", v."ph_kcl", v."ph_cacl2", v."caco3_pct", v."humus_pct", v."organic_c_pct", v."inorganic_c_pct", v."total_c_pct", v."total_n_pct", v."c_n_ratio", v."humus_character", v."p2o5_mg_100g", v."k2o_mg_100g", v."p_olsen_mg_kg", v."p_bray_mg_kg", v."p_mehlich_mg_kg", v."total_p_mg_kg", v."hydrolytic_acidity_y1", v."sum_bases_cmol_kg", v."cec_cmol_kg", v."base_saturation_pct", v."ec_ds_m", v."skeleton_pct", v."coarse_sand_pct", v."fine_sand_pct", v."sand_pct", v."silt_pct", v."clay_pct", v."bulk_density_g_cm3", v."particle_density_g_cm3", v."porosity_pct", v."hygroscopic_water_pct", v."field_capacity_pct", v."wilting_point_pct", v."water_retention_pct", v."air_capacity_pct", v."aggregate_stability_pct", v."darcy_cm_s", v."exch_ca_cmol_kg", v."exch_mg_cmol_kg", v."exch_k_cmol_kg", v."exch_na_cmol_kg", v."exch_al_cmol_kg", v."exch_h_cmol_kg", v."exch_acidity_cmol_kg", v."potential_acidity_cmol_kg", v."ecec_cmol_kg", v."esp_pct", v."sar", v."soluble_salts_pct", v."gypsum_pct", v."loi_pct", v."nitrate_n_mg_kg", v."ammonium_n_mg_kg", v."nitrate_mg_kg", v."ammonium_mg_kg", v."extr_n_mg_kg", v."extr_p_mg_kg", v."extr_k_mg_kg", v."extr_ca_mg_kg", v."extr_mg_mg_kg", v."extr_na_mg_kg", v."extr_al_mg_kg", v."extr_s_mg_kg", v."extr_zn_mg_kg", v."extr_cu_mg_kg", v."extr_fe_mg_kg", v."extr_mn_mg_kg", v."extr_b_mg_kg", v."extr_mo_mg_kg", v."total_k_mg_kg", v."total_ca_mg_kg", v."total_mg_mg_kg", v."total_na_mg_kg", v."total_al_mg_kg", v."total_s_mg_kg", v."total_zn_mg_kg", v."total_cu_mg_kg", v."total_fe_mg_kg", v."total_mn_mg_kg", v."s_mg_kg", v."zn_mg_kg", v."cu_mg_kg", v."fe_mg_kg", v."mn_mg_kg", v."b_mg_kg", v."mo_mg_kg", v."as_mg_kg", v."cd_mg_kg", v."co_mg_kg", v."cr_mg_kg", v."hg_mg_kg", v."ni_mg_kg", v."pb_mg_kg", v."munsell_colour", v."munsell_colour_dry", v."munsell_hue", v."munsell_value", v."munsell_chroma", v."soil_class",
               r.profile_id, r.copy_of
        FROM typed_row r JOIN sheet s USING (sheet_id) JOIN row_value v USING (row_id)
        WHERE s.role != 'sites';
CREATE VIEW profiles AS SELECT profile_id, label, section, x, y, square, location, year, source, has_mp, has_c FROM profile;
CREATE VIEW horizons AS 
        SELECT h.horizon_id, h.profile_id, h.top_cm, h.bottom_cm, h.horizon, v."ph_h2o", v."ph_kcl", v."ph_cacl2", v."caco3_pct", v."humus_pct", v."organic_c_pct", v."inorganic_c_pct", v."total_c_pct", v."total_n_pct", v."c_n_ratio", v."humus_character", v."p2o5_mg_100g", v."k2o_mg_100g", v."p_olsen_mg_kg", v."p_bray_mg_kg", v."p_mehlich_mg_kg", v."total_p_mg_kg", v."hydrolytic_acidity_y1", v."sum_bases_cmol_kg", v."cec_cmol_kg", v."base_saturation_pct", v."ec_ds_m", v."skeleton_pct", v."coarse_sand_pct", v."fine_sand_pct", v."sand_pct", v."silt_pct", v."clay_pct", v."bulk_density_g_cm3", v."particle_density_g_cm3", v."porosity_pct", v."hygroscopic_water_pct", v."field_capacity_pct", v."wilting_point_pct", v."water_retention_pct", v."air_capacity_pct", v."aggregate_stability_pct", v."darcy_cm_s", v."exch_ca_cmol_kg", v."exch_mg_cmol_kg", v."exch_k_cmol_kg", v."exch_na_cmol_kg", v."exch_al_cmol_kg", v."exch_h_cmol_kg", v."exch_acidity_cmol_kg", v."potential_acidity_cmol_kg", v."ecec_cmol_kg", v."esp_pct", v."sar", v."soluble_salts_pct", v."gypsum_pct", v."loi_pct", v."nitrate_n_mg_kg", v."ammonium_n_mg_kg", v."nitrate_mg_kg", v."ammonium_mg_kg", v."extr_n_mg_kg", v."extr_p_mg_kg", v."extr_k_mg_kg", v."extr_ca_mg_kg", v."extr_mg_mg_kg", v."extr_na_mg_kg", v."extr_al_mg_kg", v."extr_s_mg_kg", v."extr_zn_mg_kg", v."extr_cu_mg_kg", v."extr_fe_mg_kg", v."extr_mn_mg_kg", v."extr_b_mg_kg", v."extr_mo_mg_kg", v."total_k_mg_kg", v."total_ca_mg_kg", v."total_mg_mg_kg", v."total_na_mg_kg", v."total_al_mg_kg", v."total_s_mg_kg", v."total_zn_mg_kg", v."total_cu_mg_kg", v."total_fe_mg_kg", v."total_mn_mg_kg", v."s_mg_kg", v."zn_mg_kg", v."cu_mg_kg", v."fe_mg_kg", v."mn_mg_kg", v."b_mg_kg", v."mo_mg_kg", v."as_mg_kg", v."cd_mg_kg", v."co_mg_kg", v."cr_mg_kg", v."hg_mg_kg", v."ni_mg_kg", v."pb_mg_kg", v."munsell_colour", v."munsell_colour_dry", v."munsell_hue", v."munsell_value", v."munsell_chroma", v."soil_class", v."usda_sand_pct", v."usda_silt_pct", v."usda_clay_pct", v."organic_c_derived_pct", v."p_mg_kg", v."k_mg_kg", v."texture_class"
        FROM horizon h JOIN horizon_value v USING (horizon_id);
CREATE VIEW findings AS 
        SELECT f.finding_id, f.severity, f.code, f.file, f.sheet, f.sheet_row, f.cell, f.page, f.page_row, f.field,
               f.message, f.suggestion, f.affects_map, scan.image AS scan
        FROM finding f LEFT JOIN scan USING (file, page);
CREATE VIEW provenance AS 
        SELECT r.row_id, r.profile_id, h.horizon_id, k.field, c.raw, c.value, c.qualifier, c.repair, c.withheld, c.used,
               s.source, s.file, s.sheet, coalesce(a.letters || a.sheet_row, k.letters || r.sheet_row) AS cell,
               coalesce(b.page, r.page) AS page, r.page_row, s.typist, scan.image AS scan, k.header, k.method, b.box
        FROM cell c JOIN typed_row r USING (row_id) JOIN sheet_column k USING (column_id)
        LEFT JOIN cell_address a USING (row_id, column_id) LEFT JOIN cell_box b USING (row_id, column_id)
        JOIN sheet s ON s.sheet_id = r.sheet_id LEFT JOIN horizon_row h USING (row_id)
        LEFT JOIN scan ON scan.file = s.file AND scan.page = r.page;
CREATE VIEW links AS 
        SELECT r.profile_id, l.row_id, l.other_row_id, l.method, l.score, l.evidence
        FROM link l JOIN typed_row r USING (row_id);
CREATE VIEW scores AS SELECT * FROM score;
CREATE VIEW runs AS SELECT * FROM run;
COMMIT;
