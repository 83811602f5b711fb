subdir('stamp-ping')
